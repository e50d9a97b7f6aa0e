// A proxy that gives every card of the page something to show. All its ways out are mocks.
import { join } from 'node:path';
import { closedPort, echoServer, file, folder, origin, upstream } from '../../test/support/servers.js';
import { dial } from '../../test/support/wire.js';
import { withAdmin } from '../support/admin.js';

const [LAPTOP, TABLET, TV] = ['127.0.0.21', '127.0.0.40', '127.0.0.41'];
const VISITS = {
  [LAPTOP]: ['mail.example', 'cdn.news.example', 'player.adnet.example', 'tags.adnet.example'],
  [TABLET]: ['school.example', 'video.example', 'games.example', 'ads.example'],
  [TV]: ['video.example', 'metrics.tracker.example'],
};

export async function household(home = folder()) {
  const [hop, echo, dead] = [await upstream('socks5'), await echoServer(), await closedPort()];
  file('ads.txt', 'ads.example\nadnet.example\ntracker.example\nnot a rule\n', home);
  file('exits.txt', `${hop.url}\nsocks5://127.0.0.1:${dead}\n`, home);
  const config = `
    block-list = ["ads.txt"]
    proxy = ["${hop.url}"]
    [devices]
    laptop = ["${LAPTOP}"]
    [profiles.kids]
    clients = ["${TABLET}"]
    block = ["games.example"]
    quota = "5GB/day"
    [upstreams.abroad]
    list = "exits.txt"
    check = "${echo.authority}"
    [[routes]]
    match = ["abroad.example"]
    via = "abroad"`;
  const folders = [`--state-dir=${join(home, 'state')}`, `--cache-dir=${join(home, 'cache')}`];
  const run = await withAdmin(['--admin-edit', `--config=${file('leproxy.toml', config, home)}`, ...folders]);

  async function change(method, path, body) {
    const answer = await run.api(method, path, body);
    if (answer.status >= 300) throw new Error(`${method} ${path}: ${JSON.stringify(answer)}`);
  }
  await change('PUT', '/api/devices/tablet', { addresses: [TABLET] });
  await change('PUT', '/api/profiles/bedtime', {
    clients: ['tablet'],
    hours: ['sun-thu 21:00-07:00', 'fri,sat 23:00-08:00'],
    block: ['*'],
    allow: ['school.example'],
  });
  await change('PUT', '/api/profiles/bedtime/override', { inForce: false, for: '30m' });
  await change('PUT', '/api/profiles/homework', { clients: ['tablet'], block: ['service:tiktok'] });
  await change('PUT', '/api/safe-search', { enabled: true });
  await change('POST', '/api/rules', { action: 'block', pattern: 'service:roblox' });
  const list = await origin('bets.example\npoker.example\n');
  const url = `http://lists.example:${list.port}/gambling.txt`;
  await change('POST', '/api/lists', { url, kind: 'block', profile: 'kids' });
  await change('POST', '/api/rules', { action: 'block', pattern: 'casino.example' });
  await change('POST', '/api/rules', { action: 'allow', pattern: 'links.tracker.example', for: '1h' });

  async function browse() {
    for (const [localAddress, hosts] of Object.entries(VISITS))
      for (const host of hosts)
        await (await dial({ port: run.port, localAddress })).connect(`${host}:${echo.port}`);
  }
  await browse();
  return Object.assign(run, { browse });
}
