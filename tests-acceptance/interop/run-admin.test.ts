import { expect, test } from 'vitest';
import { manual } from '../../test/support/servers.js';
import { finish } from '../support/leproxy.js';
import { namedSite } from '../support/run.js';

test('the command reaches its status page neither directly nor through the proxy', async () => {
  // The flags have to name the page's port, so a free one is found first.
  const [site, { port, server }] = [await namedSite(), await manual()];
  server.close();
  const allowed = [`localhost:${port}`, `a.test:${port}`, '127.0.0.0/8'].map((each) => `--allow=${each}`);
  const script = `for skip in '' '*'; do for host in localhost 127.0.0.1 a.test; do
    curl -q -sf --noproxy "$skip" "http://$host:${port}/healthz" || echo closed; done; done`;
  const { stdout, stderr } = await finish([
    'run',
    site.dnsFlag,
    `--admin=:${port}`,
    ...allowed,
    '--',
    'sh',
    '-c',
    script,
  ]);
  expect(stdout).toBe('closed\n'.repeat(6));
  expect(stderr).toContain('the guard on the admin port');
});
