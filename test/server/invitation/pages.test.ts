// The pages of an invitation, with a store in memory. The acceptance tests have the real one.
import { readFileSync } from 'node:fs';
import tls from 'node:tls';
import { inspect } from 'node:util';
import { runInNewContext } from 'node:vm';
import { describe, expect, it, vi } from 'vitest';
import { ProxyError } from '../../../src/net/proxy-error.js';
import { parseRange } from '../../../src/net/range.js';
import { login, openSession } from '../../../tests-acceptance/support/http2.js';
import { secure } from '../../../tests-acceptance/support/tls.js';
import { proxy } from '../../support/proxy.js';
import { certificate, origin } from '../../support/servers.js';
import { basic, get, head } from '../../support/wire.js';

const [TOKEN, PASSWORD] = ['SecretToken0123456789', 'SecretPassword0123456789'];
const LINK = `/invite/${TOKEN}`;
const PROFILE = '/setup/leproxy.mobileconfig';
const JSON_PLEASE = 'Accept: application/json';
const authorization = (text) => basic(text).replace('Proxy-', '');

async function inviting({ user = 'ann', store = {}, ...settings } = {}) {
  const { cert, key } = certificate();
  const secureContext = tls.createSecureContext({ cert: readFileSync(cert), key: readFileSync(key) });
  let isUsed = false;
  const isOpen = (token) => token === TOKEN && !isUsed;
  const invitations = {
    address: 'proxy.example.org',
    find: vi.fn(async (token) => (isOpen(token) ? user : undefined)),
    accept: vi.fn(async (token) => {
      if (!isOpen(token)) return undefined;
      isUsed = true;
      return { user, password: PASSWORD };
    }),
    ...store,
  };
  const running = await proxy({
    invitations,
    authenticate: (given) => given.user === user && given.password === PASSWORD,
    http2: true,
    secure: (socket, http2) =>
      new tls.TLSSocket(socket, { isServer: true, secureContext, ALPNProtocols: http2 ? ['h2'] : undefined }),
    ...settings,
  });
  const dialTls = async () => secure(await running.dial(), cert);
  /** A field that is a `Buffer` is the body. */
  async function ask(line, ...rest) {
    const body = rest.find(Buffer.isBuffer)?.toString() ?? '';
    const fields = rest.filter((each) => typeof each === 'string');
    if (body) fields.push(`Content-Length: ${body.length}`);
    if (!fields.some((each) => each.startsWith('Host:'))) fields.push('Host: elsewhere.test');
    const wire = (await dialTls()).send(head(`${line} HTTP/1.1`, ...fields) + body);
    return line.startsWith('HEAD') ? wire.head() : wire.message();
  }
  return { ...running, cert, invitations, dialTls, ask };
}

describe('a link', () => {
  it('can be looked at again and again, and is used up by one POST', async () => {
    const { ask, invitations } = await inviting();
    for (const method of ['GET', 'HEAD', 'GET']) expect((await ask(`${method} ${LINK}`)).status).toBe(200);
    expect((await ask(`GET ${LINK}`, JSON_PLEASE)).body).toMatch(
      /Hello, <bdi>ann.*https:\/\/proxy.example.org\/setup/,
    );
    const other = await ask(`PUT ${LINK}`);
    expect([other.status, other.field('allow')]).toEqual([405, 'GET, HEAD, POST']);
    expect(invitations.accept).not.toHaveBeenCalled();

    expect(JSON.parse((await ask(`POST ${LINK}`, JSON_PLEASE)).body)).toEqual({
      user: 'ann',
      password: PASSWORD,
      proxy: 'https://proxy.example.org',
      pac: 'https://proxy.example.org/pac?strict',
      setup: 'https://proxy.example.org/setup',
      mobileconfig: expect.stringContaining('com.apple.relay.managed'),
    });
    expect((await ask(`POST ${LINK}`, JSON_PLEASE)).status).toBe(404);
  });

  it.each([
    ['a length', 'Content-Length: 3', 'a=b'],
    ['chunks', 'Transfer-Encoding: chunked', '3\r\na=b\r\n0\r\n\r\n'],
    ['a body that is held back', 'Content-Length: 3\r\nExpect: 100-continue', ''],
  ])('takes a POST with %s', async (_name, field, body) => {
    const wire = await (await inviting()).dialTls();
    wire.send(head(`POST ${LINK} HTTP/1.1`, 'Host: a.test', field) + body);
    expect((await wire.message()).body).toContain(PASSWORD);
  });

  it('works with what chat apps add to it', async () => {
    const { ask } = await inviting();
    for (const end of ['/', '.', '/.', ').', '?fbclid=1/2', '/?a=b.', '#x'])
      expect((await ask(`GET ${LINK}${end}`)).status, end).toBe(200);
  });

  it('gives one 404, to the byte, if it is used or wrong, and reports each as a refused login', async () => {
    const { ask, seen } = await inviting();
    await ask(`POST ${LINK}`);
    const paths = [
      LINK,
      `${LINK}x`,
      `${LINK}/x`,
      '/invite/',
      '/invite',
      '/invite/%ff<',
      `/invite/${'.'.repeat(60_000)}x`,
    ];
    const answers = new Set();
    for (const path of paths) {
      for (const { text, body } of [await ask(`GET ${path}`), await ask(`POST ${path}`, JSON_PLEASE)])
        answers.add(text + body);
    }
    expect([...answers]).toEqual([expect.stringMatching(/^HTTP\/1.1 404 Not Found.*for a new link/s)]);
    expect(seen.refused.map(({ kind }) => kind)).toEqual(Array(2 * paths.length).fill('login'));
    expect(JSON.stringify(seen)).not.toContain('Secret');
  });

  it.each([
    [new ProxyError('overloaded', 'too many login attempts'), 'too many login attempts'],
    [new Error(`no ${TOKEN}`), 'the link could not be checked'],
  ])('gives a 503 if the store rejects with "%s"', async (error, reason) => {
    const { ask, seen } = await inviting({ store: { accept: () => Promise.reject(error) } });
    expect(await ask(`POST ${LINK}`)).toMatchObject({ status: 503, body: expect.stringContaining(reason) });
    expect(seen.refused).toMatchObject([{ kind: 'busy', reason }]);
  });

  it('still shows the password if the store takes longer than the handshake timeout', async () => {
    let release;
    const accept = vi.fn(() => new Promise((resolve) => (release = resolve)));
    const { ask, dial } = await inviting({ handshakeTimeout: 500, store: { accept } });
    const answer = ask(`POST ${LINK}`);
    await vi.waitFor(() => expect(accept).toHaveBeenCalled());
    await (await dial()).rest();
    release({ user: 'ann', password: PASSWORD });
    expect((await answer).body).toContain(PASSWORD);
  });

  it('is neither looked up nor repeated without TLS, also on loopback', async () => {
    const { dial, port, invitations, seen } = await inviting();
    for (const target of [LINK, `http://127.0.0.1:${port}${LINK}`, '/setup', PROFILE]) {
      for (const method of ['GET', 'POST']) {
        const request = head(
          `${method} ${target} HTTP/1.1`,
          'Host: a.test',
          authorization(`ann:${PASSWORD}`),
        );
        const { status, text, body } = await (await dial()).send(request).message();
        expect([status, body]).toEqual([403, expect.stringContaining('TLS is required')]);
        expect(text + body + JSON.stringify(seen)).not.toMatch(/Secret|Authenticate/);
      }
    }
    expect([invitations.find.mock.calls, invitations.accept.mock.calls]).toEqual([[], []]);
  });

  it('is closed to an address that is not allowed', async () => {
    const ranges = { balancers: [parseRange('127.0.0.1')], allowedClients: [parseRange('192.0.2.1')] };
    const { dial, cert } = await inviting(ranges);
    const from = async (address) => {
      const wire = await secure((await dial()).send(`PROXY TCP4 ${address} 127.0.0.1 1 2\r\n`), cert);
      return (await wire.send(head(`POST ${LINK} HTTP/1.1`, 'Host: a.test')).message()).status;
    };
    expect([await from('192.0.2.2'), await from('192.0.2.1')]).toEqual([403, 200]);
  });

  it('is in no event or answer of a malformed or a proxied request', async () => {
    const [{ dialTls, seen }, site] = [await inviting(), await origin('a site')];
    for (const request of [
      head(`GET ${LINK} x HTTP/1.1`),
      head(`GET ${LINK} HTTP/2.0`),
      head(`GET ${LINK.slice(1)} HTTP/1.1`),
      head(`GET ${LINK} HTTP/1.1`, 'Host: a', 'Host: b'),
      head(`POST ${LINK} HTTP/1.1`, 'Content-Length: x'),
      head(`GET ftp://a.test${LINK} HTTP/1.1`),
      head(`CONNECT a.test${LINK} HTTP/1.1`),
      head(`CONNECT https://a.test${LINK} HTTP/1.1`),
      get('a.test', LINK),
      get(site.authority, LINK, basic(`ann:${PASSWORD}`)),
    ]) {
      const { text, body } = await (await dialTls()).send(request).message();
      expect(text + body + inspect([seen.refused, seen.request], { depth: 9 }), request).not.toContain(
        'Secret',
      );
    }
    expect(seen.request).toMatchObject([{ outcome: 'ok' }]);
  });

  it.each(['/pac', '/pac?strict'])('is sent direct by %s, unlike the rest of its host', async (path) => {
    const routes = async (settings?) => {
      const { body } = await (await inviting(settings)).ask(`GET ${path}`);
      return [
        'https://proxy.example.org/',
        'https://proxy.example.org:8443/',
        'http://proxy.example.org/',
      ].map((url) =>
        runInNewContext(`${body}; FindProxyForURL(url, 'proxy.example.org')`, {
          url,
          dnsResolve: () => null,
        }),
      );
    };
    const proxied = 'HTTPS elsewhere.test:443';
    expect(await routes()).toEqual(['DIRECT', proxied, proxied]);
    expect(await routes({ invitations: undefined })).toEqual([proxied, proxied, proxied]);
  });

  it('gets a 405 while invitations are off, as /setup does', async () => {
    const { ask } = await inviting({ invitations: undefined });
    for (const path of [LINK, '/setup', PROFILE]) expect((await ask(`GET ${path}`)).status).toBe(405);
  });
});

describe('the bare address', () => {
  it('names /setup only while invitations are on', async () => {
    const [on, off] = [await inviting(), await inviting({ invitations: undefined })];
    expect((await on.ask('GET /')).body).toMatch(/\/pac file; if you were invited, open \/setup\n$/);
    expect((await off.ask('GET /')).body).toMatch(/\/pac file\n$/);
  });
});

describe('over HTTP/2', () => {
  async function session(settings?) {
    const running = await inviting(settings);
    const { fetch } = await openSession(running, { servername: 'localhost' });
    const visit = (authority, path, fields = {}, body?) =>
      fetch(authority, { ':scheme': 'https', ':path': path, ...fields }, body);
    return { ...running, visit };
  }

  it('serves a link on its own port, at the public address, and behind a port mapping', async () => {
    const { visit, port } = await session();
    for (const authority of [`localhost:${port}`, `127.0.0.1:${port}`, 'Proxy.example.org:443', 'localhost'])
      expect((await visit(authority, LINK)).status, authority).toBe(200);
    expect((await visit('proxy.example.org', LINK, { ':method': 'POST' }, 'a=b')).body).toContain(PASSWORD);
    expect((await visit('localhost:1', '/setup')).status).toBe(401);
    const form = new URLSearchParams({ login: `Basic ${btoa(`ann:${PASSWORD}`)}` }).toString();
    expect((await visit('localhost', PROFILE, { ':method': 'POST' }, form)).body).toContain('<plist');
  });

  it('leaves the same paths of other servers to them', async () => {
    const connector = { connect: () => Promise.reject(new ProxyError('refused', 'not here')) };
    const { visit, seen, invitations } = await session({ connector });
    expect((await visit('chat.test', LINK)).status).toBe(407);
    for (const authority of ['chat.test', 'localhost:1'])
      expect((await visit(authority, LINK, login(`ann:${PASSWORD}`))).status).toBe(502);
    expect(seen.request.map(({ destination }) => String(destination))).toEqual([
      'chat.test:443',
      'localhost:1',
    ]);
    expect(invitations.find).not.toHaveBeenCalled();
  });
});

describe('the pages', () => {
  it('may not be cached, framed, indexed or named in a Referer, and load nothing', async () => {
    const { ask } = await inviting();
    for (const line of [`GET ${LINK}`, `POST ${LINK}`, `GET ${LINK}`, 'GET /setup']) {
      const { lines, field, body } = await ask(line);
      expect(lines).toEqual(
        expect.arrayContaining([
          'Cache-Control: no-store',
          'Referrer-Policy: no-referrer',
          'X-Frame-Options: DENY',
          'X-Robots-Tag: noindex, nofollow',
        ]),
      );
      expect(field('content-security-policy')).toMatch(
        /^default-src 'none';(?!.*unsafe).*frame-ancestors 'none'/,
      );
      expect(body).not.toMatch(/ src=|(?:href|action)="(?!\/setup|data:,)/);
      expect(body).not.toContain(TOKEN);
    }
  });

  it('keep a name as text', async () => {
    const { ask } = await inviting({ user: `<i x="'&` });
    for (const method of ['GET', 'POST'])
      expect((await ask(`${method} ${LINK}`)).body).toContain('&#60;i x=&#34;&#39;&#38;');
  });

  it('name the server by a valid Host only if it has no public address', async () => {
    const { ask, port } = await inviting({ store: { address: undefined } });
    const pacFor = async (host) =>
      JSON.parse(
        (await ask('GET /setup', `Host: ${host}`, JSON_PLEASE, authorization(`ann:${PASSWORD}`))).body,
      ).pac;
    expect(await pacFor('A.test')).toBe('https://a.test/pac?strict');
    expect(await pacFor('[::1]:8443')).toBe('https://[::1]:8443/pac?strict');
    expect(await pacFor('"><')).toBe(`https://127.0.0.1:${port}/pac?strict`);
  });

  it('are JSON only for who prefers it', async () => {
    const { ask } = await inviting();
    const cases = {
      'Application/JSON; charset=utf-8': true,
      'application/json, text/plain, */*': true,
      'text/html;q=0.5, application/*': true,
      'text/html ; q=0 , */*': true,
      '*/*': false,
      'application/json;q=0': false,
      'application/json;q=0.5, */*': false,
      'application/jsonl': false,
      'text/plain;x="a,application/json,b"': false,
      'text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8': false,
    };
    for (const [accept, isJson] of Object.entries(cases)) {
      const { field } = await ask('GET /setup', `Accept: ${accept}`, authorization(`ann:${PASSWORD}`));
      expect(field('content-type'), accept).toBe(isJson ? 'application/json' : 'text/html; charset=utf-8');
    }
  });

  it("open the steps for the visitor's system, above the six others", async () => {
    const { ask } = await inviting();
    const cases = {
      '(iPhone; CPU iPhone OS 18_1 like Mac OS X) FxiOS/133.0 Mobile/15E148 Safari/605.1.15': ['iPhone'],
      '(iPad; CPU OS 17_7 like Mac OS X) CriOS/131.0 Mobile/15E148 Safari/604.1': ['iPad'],
      '(Macintosh; Intel Mac OS X 10_15_7) Version/18.1 Safari/605.1.15': ['Mac', 'iPad'],
      '(Macintosh; Intel Mac OS X 10_15_7) Chrome/131.0.0.0 Safari/537.36': ['Mac'],
      '(Linux; Android 10; K) Chrome/131.0.0.0 Mobile Safari/537.36': ['Android'],
      '(Android 14; Mobile; rv:133.0) Gecko/133.0 Firefox/133.0': ['Android'],
      '(Windows NT 10.0; Win64; x64) Chrome/131.0.0.0 Safari/537.36 Edg/131.0.0.0': ['Windows'],
      '(Windows NT 10.0; rv:133.0) Gecko/20100101 Firefox/133.0': ['Firefox on a computer'],
      '(X11; Linux x86_64) Chrome/131.0.0.0 Safari/537.36': ['Linux'],
      '(unknown)': [],
    };
    for (const [agent, own] of Object.entries(cases)) {
      const { body } = await ask(
        'GET /setup',
        `User-Agent: Mozilla/5.0 ${agent}`,
        authorization(`ann:${PASSWORD}`),
      );
      const sections = [...body.matchAll(/<details[^>]*?(open)?> <summary>(.*?)</g)];
      expect(
        sections.map(([, open, title]) => open && title),
        agent,
      ).toEqual([...own, ...Array(7 - own.length)]);
    }
  });

  it('say what the profile needs, and offer none without HTTP/2', async () => {
    const { body } = await (await inviting()).ask(`POST ${LINK}`);
    for (const words of ["Apple's schema for iOS 17", 'macOS 14', 'untried', '--udp', 'shown only once'])
      expect(body).toContain(words);
    const without = await (await inviting({ http2: false })).ask(`POST ${LINK}`);
    expect(without.body).toContain('needs HTTP/2');
    expect(without.body).not.toContain(PROFILE);
  });
});

describe('/setup', () => {
  it('asks for the login, checks it, and does not show the password', async () => {
    const { ask, seen } = await inviting();
    for (const fields of [[], [authorization('ann:SecretGuess')], ['Authorization: Secret']]) {
      const { status, field } = await ask('GET /setup', ...fields);
      expect([status, field('www-authenticate')]).toEqual([401, 'Basic realm="LeProxy", charset="UTF-8"']);
    }
    expect(seen.refused.map(({ kind }) => kind)).toEqual(['challenge', 'login', 'login']);
    expect(JSON.stringify(seen)).not.toContain('Secret');
    const { body } = await ask('GET /setup/', authorization(`ann:${PASSWORD}`));
    expect(body).toContain('https://proxy.example.org/pac?strict');
    expect(body).not.toContain(PASSWORD);
  });

  it("gives the profile for the page's form or for a login, and for nothing else", async () => {
    const { ask } = await inviting();
    const [, value] = /name="login" value="(.*?)"/.exec((await ask(`POST ${LINK}`)).body);
    const post = (form) => ask(`POST ${PROFILE}`, Buffer.from(new URLSearchParams(form).toString()));
    const profile = await post({ login: value });
    expect(profile.field('content-type')).toBe('application/x-apple-aspen-config');
    expect(profile.body).toContain(`<string>${value}</string>`);
    expect((await ask(`GET ${PROFILE}`, authorization(`ann:${PASSWORD}`))).body).toBe(profile.body);

    const refused = [
      await ask(`GET ${PROFILE}`),
      await ask(`POST ${PROFILE}`),
      await post({ login: `Basic ${btoa('ann:wrong')}` }),
      await post({ login: value, more: 'x'.repeat(9000) }),
    ];
    expect(refused.map(({ status }) => status)).toEqual([401, 403, 403, 400]);
  });

  it('does not wait for a form for ever', async () => {
    const wire = await (await inviting({ handshakeTimeout: 300 })).dialTls();
    wire.send(`${head(`POST ${PROFILE} HTTP/1.1`, 'Host: a.test', 'Content-Length: 99')}login=`);
    expect(await wire.rest()).toBe('');
  });
});
