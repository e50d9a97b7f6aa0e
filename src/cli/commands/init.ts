import { open, rm } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { machineAddresses } from '../../io/machine-addresses.js';
import { UsageError } from '../../net/usage-error.js';
import { printLines, warn } from '../../log/terminal.js';
import { describeError, errorCode } from '../../net/proxy-error.js';
import { shellWord } from '../../net/text.js';
import { ExitCode } from '../exit-code.js';
import { isPackageInstalled } from '../packaged.js';
import { isServiceConfig, managesService, SERVICE, serviceGroupId } from '../service.js';
import { type Commands, namedServer, TEMPLATES, USERS_FILE } from '../templates.js';

const LIKE_HOST_NAME = /^(?:[a-z\d-]+\.)+(?!toml$|conf$|cfg$)[a-z]{2,}$/i;

function remedy(path: string, error: unknown): string {
  const code = errorCode(error);
  if (code === 'ENOENT') return `; make its folder first: mkdir -p ${shellWord(dirname(path))}`;
  return code === 'EACCES' ? '; use sudo, or name a file in a folder of your own' : '';
}

/** Gives false if anything is at that path, a link to nowhere too. */
async function create(
  path: string,
  text: string,
  { mode, group }: { mode: number; group?: number },
): Promise<boolean> {
  try {
    const handle = await open(path, 'wx', mode);
    try {
      if (group !== undefined) await handle.chown(-1, group);
      await handle.writeFile(text);
    } catch (error) {
      await rm(path);
      throw error;
    } finally {
      await handle.close();
    }
    return true;
  } catch (error) {
    if (errorCode(error) === 'EEXIST') return false;
    throw new UsageError(`cannot write ${path}: ${describeError(error)}${remedy(path, error)}`);
  }
}

function commandsFor(path: string, users: string, isService: boolean): Commands {
  const config = shellWord(path);
  const [leproxy, flag] = isService ? ['sudo leproxy', ''] : ['leproxy', ` --config=${config}`];
  return {
    config,
    addUser: `${leproxy} passwd ${shellWord(users)} ann`,
    check: `${leproxy} check${flag}`,
    start: isService ? 'sudo systemctl enable --now leproxy' : `leproxy${flag}`,
    invite: `${leproxy} invite ann${flag}`,
    isService,
  };
}

const hasIpv6 = (): boolean => machineAddresses().some((address) => address.includes(':'));

export async function init(
  name: keyof typeof TEMPLATES,
  file: string | undefined,
  serverName: string | undefined,
): Promise<number> {
  const { text, hasUsers, steps } =
    serverName === undefined ? TEMPLATES[name] : namedServer(serverName, hasIpv6());
  const path = file ?? (managesService() ? SERVICE.config : 'leproxy.toml');
  const users = join(dirname(path), USERS_FILE);
  const again = `leproxy init ${name}${serverName === undefined ? '' : ` --name=${serverName}`}`;
  const otherName = `name another file: ${again} ${shellWord(join(dirname(path), `new-${basename(path, '.toml')}.toml`))}`;
  if (hasUsers && basename(path) === USERS_FILE)
    throw new UsageError(`${path} is the name of the users file; ${otherName}`);

  // A config in the service's folder is for the service to read, and may come to hold passwords.
  const isForService = managesService() && resolve(dirname(path)) === dirname(SERVICE.config);
  const forService = isForService ? { mode: 0o640, group: serviceGroupId() } : undefined;
  // Another user may run the proxy, and a config that is ready to run holds no secret.
  if (forService ?? serverName) process.umask(0o022);
  const isCreated = await create(path, text, forService ?? { mode: 0o644 });
  const isService = managesService() && isServiceConfig(path);
  if (!isCreated) {
    // The service would not read a file of another name.
    const instead = isService
      ? `edit it, or to start afresh: sudo mv ${SERVICE.config} ${SERVICE.config}.old`
      : otherName;
    throw new UsageError(`${path} already exists, and is left as it is; ${instead}`);
  }
  // Empty, it admits nobody and still passes `check`.
  const madeUsers = hasUsers && (await create(users, '', forService ?? { mode: 0o600 }));

  // A file's name can be anything, so this slip gets a warning and not an error.
  if (name === 'server' && serverName === undefined && LIKE_HOST_NAME.test(path))
    warn(
      `warning: ${path} was taken for the config's file name; for the server's name, write --name=${path}`,
    );

  await printLines([
    `Wrote ${path}${madeUsers ? `, and the empty users file ${users}` : ''}.`,
    ...(hasUsers && !madeUsers ? [`It admits the users who are already in ${users}.`] : []),
    ...(isPackageInstalled() && !isService
      ? [`The service reads only ${SERVICE.config}, which this writes: sudo ${again}`]
      : []),
    '',
    'Next steps:',
    ...steps(commandsFor(path, users, isService)).flatMap(([sentences, command], index) => [
      ...sentences
        .split('\n')
        .map((sentence, line) => (line === 0 ? `  ${index + 1}. ` : '     ') + sentence),
      ...(command ? [`       ${command}`] : []),
    ]),
  ]);
  return ExitCode.ok;
}
