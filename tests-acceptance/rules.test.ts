import { writeFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { dnsServer } from '../test/support/dns-server.js';
import { echoServer, file, manual, origin, upstream } from '../test/support/servers.js';
import { dial, get } from '../test/support/wire.js';
import { finish, proxy } from './support/leproxy.js';

const HOME = ['127.0.0.1'];

test('a rule holds on every protocol, and the blocked name is never looked up', async () => {
  const [dns, site] = [await dnsServer({ 'a.test': HOME }), await origin()];
  const run = await proxy([
    `--dns=${dns.authority}`,
    '--block=ads.test',
    `--block-list=${file('list', 'b.test')}`,
  ]);
  const outcomes = async (host) => [
    await run.status(`${host}:${site.port}`),
    (await (await run.dial()).send(get(`${host}:${site.port}`)).message()).status,
    await (await run.dial()).socks4(host, site.port),
    await (await run.dial()).socks5(host, site.port),
  ];
  for (const host of ['ads.test', 'WWW.Ads.Test.', 'b.test'])
    expect(await outcomes(host)).toEqual([403, 403, 0x5b, 2]);
  expect([dns.seen, site.sockets.size]).toEqual([[], 0]);
  expect(await outcomes('a.test')).toEqual([200, 200, 0x5a, 0]);
});

test('the 403 and the log name the rule', async () => {
  const [list, { url }] = [file('ads.txt', '# ads\nads.test\n'), await upstream('http')];
  const run = await proxy([`--proxy=${url}`, `--block-list=${list}`]);
  const { body } = await (await run.dial()).send(get('www.ads.test')).message();
  expect(body).toContain(`blocked by ads.test in ${list}:2`);
  expect((await run.output(/failed to connect to www\.ads\.test:80 \((.*)\)$/))[1]).toBe(
    `blocked by ads.test in ${list}:2`,
  );
});

test('an address rule holds for every spelling, and for an allowed name that resolves into it', async () => {
  const [dns, target] = [
    await dnsServer({ 'a.test': ['127.0.0.2'], 'b.test': ['::ffff:127.0.0.2'] }),
    await manual('127.0.0.2'),
  ];
  const run = await proxy([`--dns=${dns.authority}`, '--block=127.0.0.2/31', '--allow=a.test']);
  for (const host of [
    '127.0.0.2',
    '2130706434',
    '0x7f.2',
    '0177.0.0.2',
    '[::ffff:7f00:2]',
    'a.test',
    'b.test',
  ])
    expect(await run.status(`${host}:${target.port}`), host).toBe(403);
  expect(await (await run.dial()).socks5('127.2', target.port)).toBe(2);
  expect(target.count).toBe(0);
});

test('a name is resolved once, and only its addresses that pass are dialled', async () => {
  const [dns, echo] = [
    await dnsServer({ 'a.test': ['127.0.0.2', '127.0.0.1'] }, { ttl: 0 }),
    await echoServer('0.0.0.0'),
  ];
  const run = await proxy([`--dns=${dns.authority}`, '--block=127.0.0.2']);
  const wire = await run.dial();
  expect([await wire.connect(`a.test:${echo.port}`), await wire.echo()]).toEqual([200, 'ping']);
  expect([...echo.sockets].map(({ localAddress }) => localAddress)).toEqual(HOME);
  expect(dns.seen).toEqual(['a.test', 'a.test']);
});

test('behind an upstream, address rules hold for addresses and localhost, and not for the upstream', async () => {
  const [dns, hop, { port }] = [await dnsServer(), await upstream('socks5'), await echoServer()];
  const run = await proxy([`--dns=${dns.authority}`, `--proxy=${hop.url}`, '--block-private']);
  for (const host of ['10.0.0.1', '[fd00::1]', 'localhost'])
    expect(await run.status(`${host}:${port}`)).toBe(403);
  expect(await run.status(`a.test:${port}`)).toBe(200);
  expect([hop.seen, dns.seen]).toEqual([[`a.test:${port}`], []]);
});

test('a client on another host reaches only the loopback port that an --allow names', async () => {
  const [dns, open, shut] = [await dnsServer({ 'a.test': HOME }), await echoServer(), await manual()];
  const flags = [
    `--dns=${dns.authority}`,
    '--allow-unprotected',
    '--proxy-protocol=127.0.0.9',
    `--allow=${open.authority}`,
  ];
  const run = await proxy(flags);
  const fromAfar = async (authority) => {
    const wire = await dial({ port: run.port, localAddress: '127.0.0.9' });
    return wire.send('PROXY TCP4 192.0.2.1 192.0.2.2 1000 2000\r\n').connect(authority);
  };
  for (const host of ['127.0.0.1', '0.0.0.0', 'localhost', 'a.test'])
    expect(await fromAfar(`${host}:${shut.port}`)).toBe(403);
  expect(await fromAfar(`a.test:${run.port}`)).toBe(403);
  expect([await fromAfar(`a.test:${open.port}`), shut.count]).toEqual([200, 0]);
  expect(await run.status(shut.authority)).toBe(200);
});

describe('SIGHUP', () => {
  test.each(['a.test', '127.0.0.0/8'])(
    'puts %s in force for a kept origin connection, and leaves tunnels open',
    async (entry) => {
      const [dns, site, echo] = [await dnsServer({ 'a.test': HOME }), await origin(), await echoServer()];
      const list = file('list', 'b.test\n');
      const run = await proxy([`--dns=${dns.authority}`, `--block-list=${list}`]);
      const [tunnel, browser] = [await run.dial(), await run.dial()];
      const fetchPage = async () => (await browser.send(get(`a.test:${site.port}`)).message()).status;
      expect([await tunnel.connect(`a.test:${echo.port}`), await fetchPage()]).toEqual([200, 200]);

      writeFileSync(list, entry);
      expect(await run.reload()).toBe(true);
      expect([await tunnel.echo(), await fetchPage(), site.seen.length]).toEqual(['ping', 403, 1]);
    },
  );

  test('keeps all the old rules if one list fails, and names the file and cause', async () => {
    const [hop, { port }] = [await upstream('http'), await echoServer()];
    const [first, second] = [file('first', 'a.test'), file('second', 'b.test')];
    const run = await proxy([`--proxy=${hop.url}`, `--block-list=${first}`, `--block-list=${second}`]);
    const statuses = () => Promise.all(['a', 'b', 'c'].map((name) => run.status(`${name}.test:${port}`)));
    writeFileSync(first, 'c.test');
    writeFileSync(second, '<!doctype html>');
    expect(await run.reload()).toBe(false);
    expect(run.stderr).toContain(`${second}: it is a web page`);
    expect(await statuses()).toEqual([403, 403, 200]);

    writeFileSync(second, 'b.test');
    expect(await run.reload()).toBe(true);
    expect(await statuses()).toEqual([200, 403, 403]);
  });

  test('keeps a list and a config that came from a pipe', async () => {
    const script =
      'exec "$@" --block-list=/dev/fd/3 --config=/dev/fd/4 3<<A 4<<B\na.test\nA\nblock = ["b.test"]\nB';
    const run = await proxy([`--proxy=${(await upstream('http')).url}`], {
      prefix: ['sh', '-c', script, 'sh'],
    });
    const { port } = await echoServer();
    expect(await run.reload()).toBe(true);
    expect([await run.status(`a.test:${port}`), await run.status(`b.test:${port}`)]).toEqual([403, 403]);
  });
});

describe('explain', () => {
  test('prints the decision, the rule, what it overrode and the route', async () => {
    const list = file('ads.txt', '# ads\n||a.test^\n');
    const flags = [`--block-list=${list}`, '--allow=www.a.test', '--proxy=socks5://ann:secret@hop.test:1080'];
    expect(await finish(['explain', 'http://www.a.test/page', ...flags])).toEqual({
      code: 0,
      stdout: [
        'www.a.test:80 is allowed',
        '  rule:      allow www.a.test (--allow)',
        `  overrides: block ||a.test^ (${list}:2)`,
        '  route:     --proxy: socks5://hop.test:1080\n',
      ].join('\n'),
      stderr: '',
    });
  });

  test('answers in JSON, and exits with 1 for a block', async () => {
    const { code, stdout } = await finish(['--json', 'explain', 'a.test', '--block=:443']);
    expect([code, JSON.parse(stdout)]).toEqual([
      1,
      {
        destination: 'a.test:443',
        decision: 'blocked',
        rule: { action: 'block', text: ':443', source: '--block' },
        overridden: [],
        route: { via: 'direct', match: null, description: 'direct' },
        addresses: [],
        notes: [],
      },
    ]);
  });

  test('looks a name up only when an address rule needs it', async () => {
    const dns = await dnsServer({ 'a.test': ['10.0.0.1'] });
    const explain = (...flags) => finish(['explain', 'a.test', `--dns=${dns.authority}`, ...flags]);
    expect((await explain('--block=b.test')).code).toBe(0);
    expect((await explain('--block=10.0.0.0/8', '--proxy=hop.test')).code).toBe(0);
    expect(dns.seen).toEqual([]);
    const { code, stdout } = await explain('--block=10.0.0.0/8', '--allow=a.test');
    expect(code).toBe(1);
    expect(stdout).toMatch(/block 10\.0\.0\.0\/8.*overrides: allow a\.test.*10\.0\.0\.1 is blocked/s);
  });

  test('says when the look-up fails', async () => {
    const { stdout } = await finish([
      'explain',
      'a.test',
      `--dns=${(await dnsServer()).authority}`,
      '--block-private',
    ]);
    expect(stdout).toContain('address rules were not checked');
  });

  test('says when only clients on other hosts are blocked, and neither listens nor dials', async () => {
    const taken = await manual();
    const { code, stdout } = await finish(['explain', taken.authority, taken.authority]);
    expect([code, taken.count]).toEqual([0, 0]);
    expect(stdout).toContain('clients on other hosts are blocked by');
  });
});

test('check sums up each source with its skipped lines, and does not listen', async () => {
  const ads = file('ads.txt', 'a.test\n||b.test/ads\x1b[2J\n@@||c.test^\nann:secret@host\n');
  const [empty, { authority }] = [file('empty.txt', '# nothing\n'), await manual()];
  expect(await finish(['check', authority, `--block-list=${ads}`, `--allow-list=${empty}`])).toEqual({
    code: 0,
    stdout: [
      `Would listen on http://${authority} (protected mode, local access only)`,
      'Blocking a total of 1 destination(s)',
      `Block list ${ads}: 1 entry, 1 exception, 2 lines skipped`,
      `  ${ads}:2: a rule for paths: ||b.test/ads\\u001b[2J`,
      `  ${ads}:4: not a name, address or range: ann:***@host`,
      `Allow list ${empty}: 0 entries, 0 lines skipped`,
      'Everything loads.\n',
    ].join('\n'),
    stderr: `leproxy: warning: ${empty} is empty: it has no usable entries\n`,
  });
});

test.each([['check'], ['explain', 'a.test']])(
  '%s exits with 64 when a source does not load',
  async (...command) => {
    const { code, stderr } = await finish([...command, `--block-list=${file('ads.txt', '\0\0\0')}`]);
    expect([code, stderr]).toEqual([64, expect.stringContaining('ads.txt: it is a binary file')]);
  },
);
