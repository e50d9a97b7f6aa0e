import { once } from 'node:events';
import { createServer } from 'node:http';
import { connect } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { expect, test, vi } from 'vitest';
import { httpsTransport } from '../../src/dns/transports/https.js';
import { dnsServer } from '../support/dns-server.js';
import { listen } from '../support/servers.js';

// On a busy machine, TLS may report a write only after its reply was read. These sockets always do.
vi.mock('../../src/dns/transports/tls.js', () => ({
  tlsDialler: (server) => async () => {
    const socket = connect(server.port, server.host);
    for (const method of ['_write', '_writev']) {
      const write = socket[method].bind(socket);
      socket[method] = (...args) => {
        const done = args.pop();
        write(...args, () => socket.once('data', () => setImmediate(done)));
      };
    }
    await once(socket, 'connect');
    return socket;
  },
}));

test('HTTP/1.1 keeps to 16 connections when replies come before their queries count as written', async () => {
  const dns = await dnsServer({ 'a.test': ['127.0.0.1'] });
  const server = createServer(async (request, response) =>
    response.end(await dns.answer(await buffer(request))),
  );
  let connections = 0;
  server.on('connection', () => connections++);
  const { port } = await listen(server);
  const ask = httpsTransport({ protocol: 'https', host: '127.0.0.1', port, path: '/' }, undefined, 20_000);

  const replies = await Promise.all(Array.from({ length: 50 }, () => ask({ name: 'a.test', type: 'A' })));
  expect(replies.map(({ addresses }) => addresses[0].text)).toEqual(Array(50).fill('127.0.0.1'));
  expect(connections).toBe(16);
});
