import { expect, test } from 'vitest';
import { parseDestination } from '../../src/routing/explain-input.js';
import { formatEndpoint } from '../../src/net/listener.js';
import { settingsOf, usageError } from '../config/support.js';

const ANN = { user: 'ann', password: 'secret' };

test.each([
  [[], 'http://0.0.0.0:8080'],
  [[''], 'http://0.0.0.0:8080'],
  [['127.0.0.1:1080'], 'http://127.0.0.1:1080'],
  [['127.0.0.1'], 'http://127.0.0.1:8080'],
  [[':1080'], 'http://0.0.0.0:1080'],
  [[':0'], 'http://0.0.0.0:0'],
  [['[::]:1080'], 'http://[::]:1080'],
  [['[::1]'], 'http://[::1]:8080'],
  [['::1'], 'http://[::1]:8080'],
  [['/run/a@b.sock'], 'http+unix:///run/a@b.sock'],
  [['../p.sock'], 'http+unix://../p.sock'],
  [['ann:secret@'], 'http://0.0.0.0:8080', ANN],
  [['ann:secret@:1080'], 'http://0.0.0.0:1080', ANN],
  [['ann:secret@[::]'], 'http://[::]:8080', ANN],
  [['ann:secret@./p.sock'], 'http+unix://./p.sock', ANN],
  [['ann@127.0.0.1'], 'http://127.0.0.1:8080', { user: 'ann', password: '' }],
  [['a%3An:p%40ss+%@127.0.0.1'], 'http://127.0.0.1:8080', { user: 'a:n', password: 'p@ss+%' }],
  [['ann:p@s/s:@127.0.0.1'], 'http://127.0.0.1:8080', { user: 'ann', password: 'p@s/s:' }],
])('%j listens on %s', async (args, url, login = undefined) => {
  const { listen } = await settingsOf(args);
  expect([formatEndpoint(listen.endpoint), listen.login]).toEqual([url, login]);
});

test('flags go before or after the address, with = or a space', async () => {
  const settings = await settingsOf([
    '--block',
    'a.test',
    '--no-log',
    ':1',
    '--block=b.test',
    '--log-format',
    'json',
  ]);
  expect(settings).toMatchObject({ block: ['a.test', 'b.test'], 'no-log': true, 'log-format': 'json' });
  expect(settings.listen.endpoint).toMatchObject({ port: 1 });
});

test.each(
  Object.entries({
    '500ms': 500,
    '30s': 30_000,
    '1.5s': 1500,
    '5m': 300_000,
    '2h': 7_200_000,
    '1d': 86_400_000,
  }),
)('%s is %d ms', async (text, ms) =>
  expect((await settingsOf([`--connect-timeout=${text}`]))['connect-timeout']).toBe(ms),
);

test.each([
  ['ann:secret@localhost:8080', 'not a host name'],
  ['ann:secret', 'must be an IP address'],
  ['ann:secret@8080', 'a port needs a colon'],
  ['127.0.0.1:65536', 'up to 65535'],
  ['127.0.0.1:80/path', 'must be an IP address'],
  ['p.sock', './proxy.sock'],
  ['http://ann:secret@127.0.0.1', 'without a scheme'],
  ['@127.0.0.1', 'login before the @ is empty'],
  [':1 ann:secret@:2', 'too many arguments'],
  ['-ann:secret@:1', 'unknown option'],
  ['--password=secret', 'unknown option "--password"'],
  ['--allow-unprotected=false', 'takes no value'],
  ['--allow-unprotected --users=users', 'cannot go together'],
  ['--block', 'argument missing'],
  ['--block --no-log', '--block needs a value'],
  ['--block=', 'is not a pattern'],
  ['--allow=ann:secret@a.test', '--allow: "***@a.test" is not a pattern'],
  ['--block-list=', 'the path is empty'],
  ['--block-list=ftp://ann:secret@a.test/', 'http:// or https://'],
  ['--block-list=http://ann:se/secret@a.test/', 'http:// or https://'],
  ['--config=', '--config: the path is empty'],
  ['--config=https://ann:secret@a.test/', 'not a URL'],
  ['--proxy=', '--proxy: '],
  ['--proxy=http://ann:secret', '--proxy: '],
  ['--proxy=socks4://ann:secret@a.test', 'SOCKS4 has no login'],
  ['--proxy=a.test --proxy=ann:secret@./p.sock', 'only the first hop'],
  ['--connect-timeout=30', 'is not a duration'],
  ['--connect-timeout=0s', 'more than 0'],
  ['--idle-timeout=25d', 'longest duration'],
  ['--log-format=xml', 'not one of text, json'],
  ['--max-connections=0', 'whole number'],
  ['--workers=many', 'whole number'],
  ['--dns=a.test', 'not IP or IP:port'],
  ['--admin=0.0.0.0:8081', 'needs its own user:pass@'],
  ['--tls-cert=cert.pem', 'go together'],
  ['--require-tls', 'needs --tls-cert'],
  ['--json', 'goes with explain'],
  ['explain', 'needs a destination'],
  ['--listen=ann:secret@:1', 'give the address with no flag'],
  ['--port=8080', 'give the address with no flag'],
  ['leproxy.toml', '--config=FILE'],
  ['help', 'unknown command'],
  ['chek', 'did you mean "check"'],
])('%s is a usage error that says %j and shows no password', async (line, cause) => {
  const message = await usageError(settingsOf(line.split(' ')));
  expect(message).toContain(cause);
  expect(message).not.toContain('secret');
});

test('the command line beats the environment, and an empty variable is not set', async () => {
  expect((await settingsOf([':1'], { LEPROXY_LISTEN: 'nonsense' })).listen.endpoint).toMatchObject({
    port: 1,
  });
  expect(await settingsOf([], { LEPROXY_LISTEN: '', LEPROXY_CONFIG: '' })).toEqual(await settingsOf([]));
});

test('a bad LEPROXY_LISTEN is named, and not repeated', async () => {
  expect(await usageError(settingsOf([], { LEPROXY_LISTEN: 'ann:secret' }))).toMatch(
    /^LEPROXY_LISTEN: (?!.*secret)/,
  );
});

test.each([
  ['A.test.', 'a.test:443'],
  ['a.test:25', 'a.test:25'],
  ['a.test/page?b.test:1', 'a.test:443'],
  ['HTTP://ann:secret@a.test/x@b.test', 'a.test:80'],
  ['wss://a.test:8443#top', 'a.test:8443'],
  ['::1', '[::1]:443'],
  ['http://[::1]/', '[::1]:80'],
])('explain takes %s for %s', (text, destination) => {
  expect(String(parseDestination(text))).toBe(destination);
});
