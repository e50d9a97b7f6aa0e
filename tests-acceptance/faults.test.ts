import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { closedPort, echoServer, scripted } from '../test/support/servers.js';
import { get, head } from '../test/support/wire.js';
import { PATIENTLY, proxy } from './support/leproxy.js';

const descriptors = ({ child }) => readdirSync(`/proc/${child.pid}/fd`).length;
const WITH_FEW_DESCRIPTORS = { prefix: ['prlimit', '--nofile=80'] };

/** Opens tunnels until one fails, and gives them with that answer. */
async function saturate(running, authority) {
  const open = [];
  while (open.length < 80) {
    const client = await running.dial();
    const answer = await client.connect(authority).catch(() => 'closed');
    if (answer !== 200) return { open, answer };
    open.push(client);
  }
  throw new Error('no limit was met');
}

test('the limit of connections follows the descriptor limit', async () => {
  const [running, echo] = [await proxy([], WITH_FEW_DESCRIPTORS), await echoServer()];
  const { open, answer } = await saturate(running, echo.authority);
  expect([open.length, answer]).toEqual([16, 503]);
  expect(await open[0].echo()).toBe('ping');
});

test('out of descriptors it says so once, keeps serving, and recovers', async () => {
  const [running, echo] = [await proxy(['--max-connections=1000'], WITH_FEW_DESCRIPTORS), await echoServer()];
  const { open } = await saturate(running, echo.authority);
  await saturate(running, echo.authority);
  await running.output(/out of file descriptors/);
  expect(await open[0].echo()).toBe('ping');
  await Promise.all(open.map((client) => client.end().rest()));
  expect(await running.status(echo.authority)).toBe(200);
  expect(running.stderr.match(/out of file descriptors/g)).toHaveLength(1);
});

test('a reset or close after any byte, on either side, leaves no descriptor', async () => {
  const running = await proxy(['--no-log']);
  const echo = await echoServer();
  await (await running.dial()).end(head(`CONNECT ${echo.authority} HTTP/1.1`)).rest();
  const before = descriptors(running);

  const response = `${head('HTTP/1.1 200 OK', 'Transfer-Encoding: chunked')}2\r\nhi\r\n0\r\n\r\n`;
  const breaking = await scripted(async (wire) => {
    const [, length, leave] = /\/(\d+)\/(\w+)/.exec((await wire.head()).start);
    wire.send(response.slice(0, Number(length))).socket[leave]();
  });
  const requests = [
    `${head(`CONNECT ${echo.authority} HTTP/1.1`)}payload`,
    head(`CONNECT 127.0.0.1:${await closedPort()} HTTP/1.1`),
    `${head(`PUT http://${echo.authority}/ HTTP/1.1`, 'Content-Length: 4')}body`,
    `\x05\x01\0\x05\x01\0\x01\x7f\0\0\x01${String.fromCharCode(echo.port >> 8, echo.port & 255)}payload`,
  ];
  for (const leave of ['destroy', 'resetAndDestroy']) {
    for (const request of requests) {
      for (let length = 0; length <= request.length; length++)
        (await running.dial()).send(request.slice(0, length)).socket[leave]();
    }
    for (let length = 0; length < response.length; length++) {
      const client = await running.dial();
      await client.send(get(breaking.authority, `/${length}/${leave}`, 'Connection: close')).rest();
      client.socket.destroy();
    }
  }
  await expect.poll(() => descriptors(running), PATIENTLY).toBeLessThanOrEqual(before);
  expect(await running.status(echo.authority)).toBe(200);
  expect(running.stderr).toBe('');
});

test('a tunnel to the proxy itself goes round once, and no further', async () => {
  const running = await proxy();
  const own = `127.0.0.1:${running.port}`;
  const client = await running.dial();
  expect(await client.connect(own)).toBe(200);
  expect((await client.send(get(own)).message()).status).toBe(405);
});

test('the timeouts are set by flags', async () => {
  const running = await proxy(['--handshake-timeout=1s', '--idle-timeout', '200ms']);
  const [slow, silent] = [await running.dial(), await running.dial()];
  expect(await silent.connect((await echoServer()).authority)).toBe(200);
  expect(await silent.wasReset()).toBe(true);
  expect(await slow.rest()).toBe('');
});
