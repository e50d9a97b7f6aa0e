import { expect, test } from 'vitest';
import { restrictedHostOf } from '../../../src/rules/restricted-hosts.js';
import { recordsOf } from '../../dns/support.js';
import { everyName, nameServer } from './support.js';

const GOOGLE = 'forcesafesearch.google.com';
const KIDS = '[profiles.kids]\nclients = ["127.0.0.40"]\nsafe-search = true\n';

const script = (question) =>
  question.name === GOOGLE ? recordsOf(question, ['192.0.2.120', '2001:db8::120']) : everyName(question);
const recordsIn = ({ answers }) => answers.map(({ name, type, data }) => `${name} ${type} ${data}`);

test.each([
  [GOOGLE, 'google.com www.google.com google.cat www.google.de google.co.jp www.google.com.br'],
  ['strict.bing.com', 'bing.com www.bing.com'],
  ['safe.duckduckgo.com', 'duckduckgo.com www.duckduckgo.com'],
  ['restrict.youtube.com', 'www.youtube.com m.youtube.com youtubei.googleapis.com www.youtube-nocookie.com'],
  [
    undefined,
    `${GOOGLE} mail.google.com google.example google.com.evil.example notgoogle.com youtube.com youtu.be`,
  ],
])('%s is the restricted host of %s', (host, names) => {
  expect(new Set(names.split(' ').map(restrictedHostOf))).toEqual(new Set([host]));
});

test("one device gets the alias and its addresses, and another the site's own, whoever asked first", async () => {
  const server = await nameServer([], { script, toml: KIDS });
  const kid = await server.from('127.0.0.40');
  for (const round of [1, 2]) {
    expect([round, ...(await server.ask('www.google.com')).data]).toEqual([round, '192.0.2.1']);
    expect(recordsIn(await kid.ask('www.Google.com'))).toEqual([
      `www.Google.com CNAME ${GOOGLE}`,
      `${GOOGLE} A 192.0.2.120`,
    ]);
  }
  expect(server.asked()).toEqual(['www.google.com', GOOGLE]);
  expect((await kid.ask('google.de', 'AAAA')).data).toEqual([GOOGLE, '2001:db8::120']);
  expect(server.seen.request.map(({ safeSearch }) => safeSearch)).toEqual([
    undefined,
    GOOGLE,
    undefined,
    GOOGLE,
    GOOGLE,
  ]);
});

test('no other type of record leads round it, and those of the zone are left alone', async () => {
  const server = await nameServer(['--safe-search'], { script });
  for (const [name, type] of [
    ['google.com', 'UNKNOWN_65'],
    ['www.google.com', 'UNKNOWN_64'],
    ['www.bing.com', 'TXT'],
  ])
    expect(await server.ask(name, type)).toMatchObject({ rcode: 'NOERROR', answers: [] });
  for (const type of ['CNAME', 'ANY']) expect((await server.ask('google.com', type)).data).toEqual([GOOGLE]);
  await server.ask('google.com', 'MX');
  expect(server.asked()).toEqual(['google.com']);
});

test('blocks judge the name that was asked for, and address rules the answer', async () => {
  const flags = ['--safe-search', '--block=*', '--allow=www.google.com', '--block=2001:db8::120'];
  const server = await nameServer(flags, { script });
  expect((await server.ask('www.google.com')).data).toEqual([GOOGLE, '192.0.2.120']);
  expect((await server.ask('www.google.com', 'AAAA')).data).toEqual(['::']);
  expect((await server.ask('www.bing.com')).data).toEqual(['0.0.0.0']);
});

test('[hosts] may give the restricted host its address, and does not lift safe search', async () => {
  const toml = `[hosts]\n"www.google.com" = "192.0.2.7"\n"${GOOGLE}" = "192.0.2.8"`;
  const server = await nameServer(['--safe-search'], { toml });
  expect((await server.ask('www.google.com')).data).toEqual([GOOGLE, '192.0.2.8']);
});

test('a restricted host that does not exist is a failure', async () => {
  const server = await nameServer(['--safe-search'], { script: () => ({ flags: 3 }) });
  expect(await server.ask('www.google.com')).toMatchObject({ rcode: 'SERVFAIL', answers: [] });
  expect(server.asked()).toEqual([GOOGLE]);
});

test('a query that is under way when it comes into force gets the alias', async () => {
  const server = await nameServer([], {
    async script(question) {
      if (question.name !== GOOGLE) await server.reload(['--safe-search']);
      return script(question);
    },
  });
  expect((await server.ask('www.google.com')).data).toEqual([GOOGLE, '192.0.2.120']);
});
