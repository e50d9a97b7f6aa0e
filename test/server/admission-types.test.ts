// A handler that skips a step of admission must not compile.
import { join } from 'node:path';
import ts from 'typescript';
import { expect, test } from 'vitest';

const ROOT = join(import.meta.dirname, '../..');
const START = `
  import type { Destination } from '../net/destination.js';
  import { notAdmitted } from '../routing/asker.js';
  import { admitWithoutLogin } from './admission.js';
  import { admitRequest } from './admit-request.js';
  import type { Connection } from './connection.js';
  import { openTunnel, type TunnelReplies } from './open-tunnel.js';
  import { Request } from './request.js';
  declare const connection: Connection, destination: Destination, replies: TunnelReplies, context: never;
  const protocol = 'connect';
  const admitted = admitWithoutLogin(connection);`;
const tunnelFor = (client) => `openTunnel(connection, { client: ${client}, protocol, destination }, replies)`;
const dialFor = (asker) =>
  `connection.dial(new Request(connection.server, protocol, ${asker}, destination, 'tunnel'))`;

const HANDLERS = {
  'opens a tunnel for an admitted client': tunnelFor('admitted'),
  'dials an admitted request':
    'connection.dial(await admitRequest(connection, { client: admitted, protocol, destination }))',
  'skips the client check and the login': tunnelFor('connection.peer'),
  'takes a user name on trust': tunnelFor(`{ ...admitted, user: 'ann' }`),
  'skips the limits': dialFor('{ client: admitted, listener: null, profiles: [] }'),
  'dials as a tool asks': dialFor('notAdmitted(admitted)'),
  'goes to the router as a tool': `connection.settings.router.connect({ asker: notAdmitted(admitted), destination, use: 'tunnel' }, context)`,
};

test('only a handler that takes every step of admission compiles', () => {
  const { options } = ts.convertCompilerOptionsFromJson(
    {
      ...ts.readConfigFile(join(ROOT, 'tsconfig.json'), ts.sys.readFile).config.compilerOptions,
      noUnusedLocals: false,
    },
    ROOT,
  );
  const files = new Map(
    Object.entries(HANDLERS).map(([name, code]) => [
      join(ROOT, 'src/server', `${name}.ts`),
      `${START}\nawait ${code};`,
    ]),
  );
  const host = ts.createCompilerHost(options);
  host.readFile = (path) => files.get(path) ?? ts.sys.readFile(path);
  const program = ts.createProgram([...files.keys()], options, host);
  const errors = [...files.keys()].map((path) =>
    program
      .getSemanticDiagnostics(program.getSourceFile(path))
      .map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, ' '))
      .join(),
  );
  const lacks = (proof) => expect.stringMatching(new RegExp(`missing.*${proof}|${proof}.*missing`));
  expect(errors).toEqual([
    '',
    '',
    lacks('clientProof'),
    lacks('clientProof'),
    lacks('limitsProof'),
    lacks('limitsProof'),
    lacks('limitsProof'),
  ]);
}, 120_000);
