import { expect, test } from 'vitest';
import { udpClient } from '../test/server/dns/support.js';
import { dnsServer } from '../test/support/dns-server.js';
import { file, folder, origin } from '../test/support/servers.js';
import { finish, proxy } from './support/leproxy.js';

test('[hosts] holds for lists, the proxy and the name server, in workers and across reloads', async () => {
  const site = await origin((_request, response) => response.end('ads.test\n'));
  const [dns, cwd] = [await dnsServer({ 'nas.lan': ['127.0.0.2'] }), folder()];
  const list = `block-list = ["http://lists.lan:${site.port}/"]`;
  const config = file('leproxy.toml', `${list}\n[hosts]\nlists.lan = "127.0.0.1"`, cwd);
  const run = await proxy([
    `--config=${config}`,
    `--dns=${dns.authority}`,
    '--serve-dns=127.0.0.1:0',
    '--workers=2',
  ]);
  await run.output(/Knowing 1 name\(s\) from \[hosts\]/);
  const port = Number((await run.output(/name server now listening on \S*?127\.0\.0\.1:(\d+)/))[1]);
  const device = await udpClient(port);
  const seen = async () => [(await device.ask('nas.lan')).data[0], await run.status(`nas.lan:${site.port}`)];
  expect([await run.status('ads.test:443'), ...(await seen())]).toEqual([403, '127.0.0.2', 502]);

  file('leproxy.toml', '[hosts]\nnas.lan = "127.0.0.1"', cwd);
  expect(await run.reload()).toBe(true);
  for (let i = 0; i < 4; i++) expect(await seen()).toEqual(['127.0.0.1', 200]);
  expect(new Set(dns.seen)).toEqual(new Set(['nas.lan']));
});

test('check names the servers of --local-dns', async () => {
  const { stdout } = await finish(['check', '--local-dns=lan=127.0.0.2']);
  expect(stdout).toContain('Asking 127.0.0.2:53 about lan\n');
});
