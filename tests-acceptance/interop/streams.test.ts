import { spawn } from 'node:child_process';
import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import net from 'node:net';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { gzipSync } from 'node:zlib';
import { describe, expect, onTestFinished, test } from 'vitest';
import { folder, listen, origin } from '../../test/support/servers.js';
import { cleanEnv, curl, proxy } from '../support/leproxy.js';
import { microsocks, redis, tinyproxy } from './peers.js';

const MIB = 1 << 20;

function run(program, args) {
  const child = spawn(program, args, { env: cleanEnv, stdio: ['pipe', 'pipe', 'inherit'] });
  onTestFinished(() => void child.kill());
  return child;
}

function linesOf({ stdout }) {
  const lines = createInterface(stdout)[Symbol.asyncIterator]();
  return async () => (await lines.next()).value;
}

test('redis-cli keeps a subscription and a binary value through a chain of two hops', async () => {
  const [server, first, second] = await Promise.all([redis(), microsocks(), tinyproxy()]);
  const leproxy = await proxy([`--proxy=${first.url}`, `--proxy=${second.url}`]);
  // redis-cli knows no proxies, so a local port makes the SOCKS handshake for it.
  const forwarded = await listen(
    net.createServer(async (client) => {
      const tunnel = await leproxy.dial();
      expect(await tunnel.socks5(server.host, server.port)).toBe(0);
      client.pipe(tunnel.socket.removeAllListeners('data')).pipe(client);
    }),
  );
  const cli = (...args) => run('redis-cli', ['-p', String(forwarded.port), '--raw', ...args]);
  const nextLine = linesOf(cli('subscribe', 'news'));
  const nextReply = async () => [await nextLine(), await nextLine(), await nextLine()];
  expect(await nextReply()).toEqual(['subscribe', 'news', '1']);

  const value = randomBytes(4 * MIB);
  const set = cli('-x', 'set', 'key');
  set.stdin.end(value);
  expect(await linesOf(set)()).toBe('OK');
  expect((await buffer(cli('get', 'key').stdout)).subarray(0, -1).equals(value)).toBe(true);

  cli('publish', 'news', 'still here');
  expect(await nextReply()).toEqual(['message', 'news', 'still here']);
  await first.printed(second.authority);
  await second.printed(server.authority);
});

/** 1 GiB in which no two blocks are alike. */
function* gibibyte(hash) {
  const block = randomBytes(MIB - 4);
  for (let index = 0; index < 1024; index++) {
    for (const part of [Buffer.from(String(index).padStart(4)), block]) {
      hash.update(part);
      yield part;
    }
  }
}

function residentMib(pid) {
  return Number(/VmRSS:\s+(\d+) kB/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) / 1024;
}

describe.each([
  ['as plain HTTP', []],
  ['in a tunnel', ['--proxytunnel']],
])('%s', (_way, flags) => {
  const streamingCurl = ({ url }, ...args) =>
    run('curl', ['--disable', '--silent', '--show-error', '--no-buffer', '--proxy', url, ...flags, ...args]);

  test.each([
    ['text/event-stream', (count) => [`data: ${count}`, '']],
    ['application/x-ndjson', (count) => [JSON.stringify({ count })]],
  ])('each message of %s arrives before the next is written', async (type, linesFor) => {
    const site = await origin(() => {});
    const requested = once(site.server, 'request');
    const client = streamingCurl(await proxy(), site.url);
    const nextLine = linesOf(client);
    const [, response] = await requested;
    response.writeHead(200, { 'Content-Type': type });
    for (let count = 0; count < 20; count++) {
      response.write(`${linesFor(count).join('\n')}\n`);
      for (const line of linesFor(count)) expect(await nextLine()).toBe(line);
    }
    response.end();
    expect(await once(client, 'exit')).toEqual([0, null]);
  });

  test('a gzip body arrives untouched', async () => {
    const text = randomBytes(100_000).toString('hex');
    const packed = gzipSync(text);
    const site = await origin((_request, response) =>
      response.writeHead(200, { 'Content-Encoding': 'gzip' }).end(packed),
    );
    const [{ url }, saved] = [await proxy(), join(folder(), 'body')];
    await curl('--proxy', url, ...flags, '--output', saved, site.url);
    expect(readFileSync(saved).equals(packed)).toBe(true);
    expect(await curl('--proxy', url, ...flags, '--compressed', site.url)).toBe(text);
  });

  test.each(['upload', 'download'])(
    'a 1 GiB %s arrives whole, and does not pile up in memory',
    async (direction) => {
      const [leproxy, site] = [await proxy(), await origin(() => {})];
      const atRest = residentMib(leproxy.child.pid);
      const requested = once(site.server, 'request');
      const client = streamingCurl(
        leproxy,
        ...(direction === 'upload' ? ['--upload-file', '-'] : []),
        site.url,
      );
      const exit = once(client, 'exit');
      const [request, response] = await requested;
      const [into, outOf] = direction === 'upload' ? [client.stdin, request] : [response, client.stdout];

      const [sent, received] = [createHash('sha1'), createHash('sha1')];
      let [bytes, peak] = [0, atRest];
      async function receive() {
        for await (const chunk of outOf) {
          received.update(chunk);
          bytes += chunk.length;
          if (bytes % (16 * MIB) < chunk.length) peak = Math.max(peak, residentMib(leproxy.child.pid));
        }
      }
      await Promise.all([pipeline(gibibyte(sent), into), receive()]);
      if (direction === 'upload') response.end();

      expect(await exit).toEqual([0, null]);
      expect([bytes, received.digest('hex')]).toEqual([1024 * MIB, sent.digest('hex')]);
      expect(peak - atRest).toBeLessThan(96);
    },
  );
});
