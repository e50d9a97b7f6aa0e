import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { file } from '../support/servers.js';
import { fromConfig, settingsOf, usageError } from './support.js';

test('flags override single values and add to lists', async () => {
  const text =
    'listen = ":1"\nconnect-timeout = "1s"\nidle-timeout = 0\nudp = true\nblock = ["a.test"]\nworkers = 3';
  expect(await fromConfig(text, ':2', '--connect-timeout=2s', '--block=b.test')).toMatchObject({
    listen: { endpoint: { port: 2 } },
    'connect-timeout': 2000,
    'idle-timeout': 0,
    udp: true,
    block: ['a.test', 'b.test'],
    workers: 3,
  });
});

test('paths in the file are relative to it, and those in flags are not', async () => {
  const path = file(
    'leproxy.toml',
    `listen = "ann:secret@./p.sock"\nusers = "../users"\nproxy = ["socks5+unix://./up.sock"]
    block-list = ["ads.txt", "/etc/ads.txt", "https://a.test/ads.txt"]`,
  );
  const beside = (name) => join(dirname(path), name);
  expect(await settingsOf([`--config=${path}`, '--block-list=mine.txt'])).toMatchObject({
    listen: { endpoint: { path: beside('p.sock') }, login: { password: 'secret' } },
    users: beside('../users'),
    proxy: [`socks5+unix://${beside('up.sock')}`],
    'block-list': [beside('ads.txt'), '/etc/ads.txt', 'https://a.test/ads.txt', 'mine.txt'],
  });
});

const SAMPLE = '# Café\r\nblock = [\r\n  "a.test", # é\r\n]\r\n';

test.each([
  ['CRLF', SAMPLE],
  ['CR', SAMPLE.replaceAll('\n', '')],
  ['a mark', `\ufeff${SAMPLE}`],
  ['UTF-16', Buffer.from(`\ufeff${SAMPLE}`, 'utf16le')],
  ['a legacy code page in its comments', Buffer.from(SAMPLE, 'latin1')],
])('a file with %s is read', async (_, content) => {
  expect((await fromConfig(content)).block).toEqual(['a.test']);
});

test.each([
  ['block_list = []', 'unknown key "block_list" (did you mean "block-list"?)'],
  ['Listen = ":1"', 'did you mean "listen"'],
  ['[upstream.tor]', 'did you mean "upstreams"'],
  ['constructor = 1', 'unknown key "constructor"'],
  ['listen = 8080', 'listen: it must be a string'],
  ['listen = "ann:secret"', 'listen: it must be an IP address'],
  ['udp = "yes"', 'udp: it must be true or false'],
  ['block = "a.test"', 'block: it must be a list'],
  ['block = [25]', 'block: it must be a list of strings'],
  [
    "allow = ['(\\.|^)foo\\.com$']",
    'put a regular expression into a file, and use --block-list or --allow-list',
  ],
  ['"nas.lan" = "192.168.1.5"', 'unknown key "nas.lan"; a name with its address goes under a line [hosts]'],
  ['[hosts]\n"media.lan" = "nas.lan"', "for an alias, repeat that name's address"],
  ['block = ["a b"]', 'block: "a b" is not a pattern'],
  ['connect-timeout = 30', 'connect-timeout: it must be a string'],
  ['max-connections = "9"', 'max-connections: it must be a whole number'],
  ['max-connections = -1', 'max-connections: "-1" is not a whole number'],
  ['users = ""', 'users: the path is empty'],
  ['\nlisten = ann:secret@:1', 'line 2, column'],
  ['listen = ":1"\nlisten = "ann:secret@:1"', 'line 2, column'],
  ['listen = “ann:secret@:1”', 'curly quotes'],
  ['users = "C:\\Users\\ann"', 'single quotes'],
  [Buffer.from('listen = "ann:secreté@:1"', 'latin1'), 'line 1 is not UTF-8'],
])('%j is a usage error that says %j and shows no password', async (content, cause) => {
  const message = await usageError(fromConfig(content));
  expect(message).toMatch(/leproxy\.toml: /);
  expect(message).toContain(cause);
  expect(message).not.toContain('secret');
});
