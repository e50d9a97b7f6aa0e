import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { describe, expect, test } from 'vitest';
import { file, folder, origin, secureOrigin } from '../../test/support/servers.js';
import { proxy, tool } from '../support/leproxy.js';

/** The password is `p@ss:word`. */
const LOGIN = 'ann:p%40ss%3Aword';

async function proxyWithLogin(args: string[] = []) {
  const leproxy = await proxy(args, { listen: `${LOGIN}@127.0.0.1:0` });
  const variables = (scheme = 'http', login = LOGIN) => {
    const url = `${scheme}://${login}@127.0.0.1:${leproxy.port}`;
    return { http_proxy: url, https_proxy: url };
  };
  return Object.assign(leproxy, { variables });
}

const URLLIB =
  'import sys, urllib.request; sys.stdout.write(urllib.request.urlopen(sys.argv[1]).read().decode())';
const FETCH = `
  import { EnvHttpProxyAgent } from 'undici';
  const response = await fetch(process.argv[1], { dispatcher: new EnvHttpProxyAgent() });
  process.stdout.write(await response.text());`;

describe.each([
  ['curl', () => ['curl', '--disable', '--silent', '--show-error', '--fail']],
  ['wget', (cert) => ['wget', '--no-config', '--no-hsts', '--tries=1', '-O-', `--ca-certificate=${cert}`]],
  ["Python's urllib", () => ['python3', '-c', URLLIB]],
  ["Node's fetch", () => [process.execPath, '--input-type=module', '--eval', FETCH]],
])('%s, set up by http_proxy and https_proxy,', (_name, commandFor) => {
  function fetchWith(variables, { url, cert }: { url: string; cert?: string }) {
    const [program, ...args] = commandFor(cert ?? '/dev/null');
    const trust = cert && { CURL_CA_BUNDLE: cert, SSL_CERT_FILE: cert, NODE_EXTRA_CA_CERTS: cert };
    return tool(program, [...args, url], { env: { ...variables, ...trust }, cwd: import.meta.dirname });
  }

  test.each([
    ['HTTP', origin],
    ['HTTPS', secureOrigin],
  ])('fetches %s with a login', async (_scheme, serve) => {
    const [leproxy, site] = [await proxyWithLogin(), await serve()];
    expect(await fetchWith(leproxy.variables(), site)).toBe('hello');
    await leproxy.output(new RegExp(`ann@127.0.0.1 connected to \\S+:${site.port}`));
  });

  test('fails with a wrong password', async () => {
    const [leproxy, site] = [await proxyWithLogin(), await origin()];
    await expect(fetchWith(leproxy.variables('http', 'ann:wrong'), site)).rejects.toThrow();
    await leproxy.output(/login refused/);
    expect(site.seen).toEqual([]);
  });
});

const GIT_ENV = { GIT_CONFIG_GLOBAL: '/dev/null', GIT_CONFIG_NOSYSTEM: '1', GIT_TERMINAL_PROMPT: '0' };
const git = (cwd, ...args) =>
  tool('git', ['-c', 'user.name=test', '-c', 'user.email=test@localhost', ...args], { cwd, env: GIT_ENV });

/** Serves the repositories in `root` with git's own CGI program. */
function gitServer(root) {
  return origin(async (request, response) => {
    const { pathname, search } = new URL(request.url, 'http://localhost');
    const env = {
      ...GIT_ENV,
      PATH: process.env.PATH,
      GIT_PROJECT_ROOT: root,
      GIT_HTTP_EXPORT_ALL: '1',
      REMOTE_USER: 'test',
      REQUEST_METHOD: request.method,
      PATH_INFO: pathname,
      QUERY_STRING: search.slice(1),
      CONTENT_TYPE: request.headers['content-type'],
      HTTP_CONTENT_ENCODING: request.headers['content-encoding'],
    };
    const backend = spawn('git', ['http-backend'], { env });
    request.pipe(backend.stdin.on('error', () => {}));
    const output = await buffer(backend.stdout);
    const headEnd = output.indexOf('\r\n\r\n');
    const fields = output.toString('latin1', 0, headEnd).split('\r\n');
    response
      .writeHead(
        200,
        fields.flatMap((line) => line.split(': ')),
      )
      .end(output.subarray(headEnd + 4));
  });
}

test.each(['http', 'socks5h'])('git pushes and clones over HTTP, through %s with a login', async (scheme) => {
  const [root, leproxy] = [folder(), await proxyWithLogin()];
  const site = await gitServer(root);
  const viaProxy = ['-c', `http.proxy=${leproxy.variables(scheme).http_proxy}`];
  // Above 1 MiB, git sends a chunked body.
  const content = randomBytes(3 << 20);
  await git(root, 'init', '--bare', '--initial-branch=main', 'remote.git');
  await git(root, 'init', '--initial-branch=main', 'work');
  const work = join(root, 'work');
  await git(work, 'add', file('data', content, work));
  await git(work, 'commit', '--message=Add data');

  await git(work, ...viaProxy, 'push', `${site.url}/remote.git`, 'main');
  await git(root, ...viaProxy, 'clone', `${site.url}/remote.git`, 'copy');

  expect(readFileSync(join(root, 'copy/data')).equals(content)).toBe(true);
  expect(site.seen.map(({ headers }) => headers['transfer-encoding'])).toContain('chunked');
  await leproxy.output(new RegExp(`ann@127.0.0.1 connected to ${site.authority}`));
});
