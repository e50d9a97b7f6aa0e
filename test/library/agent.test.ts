import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import { buffer, text } from 'node:stream/consumers';
import { describe, expect, onTestFinished, test } from 'vitest';
import { chain, httpAgent, httpsAgent, reject, tcp } from '../../src/index.js';
import { manual, origin, secureOrigin, upstream } from '../support/servers.js';

const answerTo = async (request) => (await once(request, 'response'))[0];

describe.each([
  ['http', http, httpAgent, origin],
  ['https', https, httpsAgent, secureOrigin],
])('the agent for node:%s', (scheme, { get, request }, createAgent, createOrigin) => {
  async function setUp(options = {}, handler?) {
    const [site, hop] = [await createOrigin(handler), await upstream('socks5')];
    const agent = createAgent(chain([hop.url]), { ca: site.ca, ...options });
    onTestFinished(() => agent.destroy());
    const url = `${scheme}://localhost:${site.port}/`;
    return { site, hop, agent, url, page: async () => text(await answerTo(get(url, { agent }))) };
  }

  test('streams large bodies both ways through a chain', async () => {
    const { url, agent, hop, site } = await setUp({}, (incoming, response) => incoming.pipe(response));
    const body = randomBytes(4 << 20);
    const echoed = await buffer(await answerTo(request(url, { agent, method: 'POST' }).end(body)));
    expect([echoed.equals(body), hop.seen]).toEqual([true, [`localhost:${site.port}`]]);
  });

  test('reads a body that ends by closing', async () => {
    const { page } = await setUp({}, ({ socket }) =>
      socket.end(`HTTP/1.0 200 OK\r\n\r\n${'x'.repeat(300_000)}`),
    );
    expect(await page()).toHaveLength(300_000);
  });

  test('keeps to maxSockets, and uses a socket again', async () => {
    const { page, hop } = await setUp({ keepAlive: true, maxSockets: 2 });
    expect(await Promise.all(Array.from({ length: 6 }, page))).toEqual(Array(6).fill('hello'));
    expect(hop.seen).toHaveLength(2);
  });

  test('drops an idle socket that the origin closes', async () => {
    const { page, site, agent } = await setUp({ keepAlive: true });
    await page();
    await new Promise(setImmediate);
    const [[idle]] = Object.values(agent.freeSockets);
    site.server.closeAllConnections();
    await new Promise((resolve) => idle.on('close', resolve));
    expect(await page()).toBe('hello');
  });

  test("gives each request the connector's error, also one that was queued", async () => {
    const agent = createAgent(reject(), { maxSockets: 1 });
    const results = await Promise.allSettled(
      [1, 2].map(() => answerTo(get(`${scheme}://a.test/`, { agent }))),
    );
    expect(results.map(({ reason }) => reason.kind)).toEqual(['blocked', 'blocked']);
  });

  test.each(['signal', 'destroy', 'timeout'])(
    "a request's %s reaches a connection that is still being made",
    async (how) => {
      const silent = await manual();
      const controller = new AbortController();
      const options = {
        agent: createAgent(chain([silent.authority])),
        signal: controller.signal,
        timeout: 10,
      };
      const pending = get(`${scheme}://a.test/`, options);
      const [failed, timedOut] = [
        once(pending, 'error'),
        new Promise((resolve) => pending.on('timeout', resolve)),
      ];
      const wire = await silent.next();
      expect((await wire.head()).start).toBe(`CONNECT a.test:${scheme === 'https' ? 443 : 80} HTTP/1.1`);
      if (how === 'timeout') await timedOut;
      if (how === 'signal') controller.abort();
      else pending.destroy();
      await failed;
      expect(await wire.rest()).toBe('');
    },
  );
});

test('the https agent verifies the origin, with the TLS options of each request', async () => {
  const { authority, ca } = await secureOrigin();
  const agent = httpsAgent(tcp());
  const ask = (options) => answerTo(https.get(`https://${authority}/`, { agent, ...options }));
  expect((await ask({ ca })).socket.getPeerCertificate().subject.CN).toBe('localhost');
  await expect(ask({})).rejects.toHaveProperty('code', 'DEPTH_ZERO_SELF_SIGNED_CERT');
  await expect(ask({ ca, servername: 'a.test' })).rejects.toHaveProperty(
    'code',
    'ERR_TLS_CERT_ALTNAME_INVALID',
  );
});
