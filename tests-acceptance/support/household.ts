// A proxy that can be changed from its page. Every name leads to one echo server.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { echoServer, upstream } from '../../test/support/servers.js';
import { withAdmin } from './admin.js';
import { configFile } from './profiles.js';

export async function household(toml = '', args: string[] = []) {
  const [hop, echo] = [await upstream('socks5'), await echoServer()];
  const { home, config } = configFile(toml);
  const state = join(home, 'state');
  const flags = [`--config=${config}`, `--state-dir=${state}`, `--cache-dir=${home}`, `--proxy=${hop.url}`];

  async function start(options = {}) {
    const run = await withAdmin(['--admin-edit', ...flags, ...args], options);
    const path = (name: string) => `/api/profiles/${encodeURIComponent(name)}`;
    return Object.assign(run, {
      state,
      flags,
      visit: (host: string, ...login) => run.status(`${host}:${echo.port}`, ...login),
      async tunnel(host: string, ...login) {
        const wire = await run.dial();
        await wire.connect(`${host}:${echo.port}`, ...login);
        return wire;
      },
      put: (name: string, keys) => run.api('PUT', path(name), keys),
      profile: async (name: string) => (await run.api('GET', path(name))).body,
      override: (name: string, body) => run.api('PUT', `${path(name)}/override`, body),
      rewrite: (next: string) => (writeFileSync(config, next), run.api('POST', '/api/reload')),
      /** Kills it, and gives the next one. */
      async restart(next = {}) {
        run.child.kill('SIGKILL');
        await run.exit;
        return start(next);
      },
    });
  }
  return start();
}
