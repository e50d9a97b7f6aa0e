// What a command sends just before it exits. The same cases run with the proxy's port and with direct connections.
import { once } from 'node:events';
import { createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { dnsServer } from '../../test/support/dns-server.js';
import { listen } from '../../test/support/servers.js';
import { PATIENTLY, start } from './leproxy.js';

const SIZE = 6_000_000;
/** Far beyond the tests' own timeout, so a run that waits for it fails. */
const FOREVER = '--shutdown-timeout=1h';

/** Defines `open()`, which gives a socket at once, and `ready(socket, next)`, which waits until it leads to the server. */
const OPENERS = {
  proxy: (port) => `const proxy = new URL(process.env.http_proxy);
    const open = () => { const s = net.connect(proxy.port, proxy.hostname); s.write('CONNECT a.test:${port} HTTP/1.1\\r\\n\\r\\n'); return s; };
    const ready = (s, next) => s.once('data', next);`,
  direct: (port) =>
    `const open = () => net.connect(${port}, 'a.test'), ready = (s, next) => s.once('connect', next);`,
};

const slowly = (socket) =>
  socket.on('data', () => {
    socket.pause();
    setTimeout(() => socket.resume(), 5);
  });

export function testLastUploads(way: keyof typeof OPENERS, flags: string[]) {
  /** Runs the script against a server that counts what it gets, and never closes. */
  async function against(serve, script: string, timeout = FOREVER, manner = undefined) {
    const got = { bytes: 0, ends: 0 };
    const server = createServer({ allowHalfOpen: true }, (socket) => {
      socket.on('data', (bytes) => (got.bytes += bytes.length)).on('end', () => got.ends++);
      serve(socket.on('error', () => {}));
    });
    const { port } = await listen(server);
    const dns = await dnsServer({ 'a.test': ['127.0.0.1'] }, { manner });
    const words = [process.execPath, '-e', `const port = ${port}; ${OPENERS[way](port)} ${script}`];
    const all = [
      ...flags,
      timeout,
      `--dns=${dns.authority}`,
      `--allow=127.0.0.1:${port}`,
      `--allow=a.test:${port}`,
    ];
    return Object.assign(start(['run', ...all, '--', ...words]), { got, server });
  }
  const upload = (size = SIZE) =>
    `const s = open(); ready(s, () => s.write(Buffer.alloc(${size}), () => process.exit()));`;

  test('an upload to a slow server arrives whole, with a clean end', async () => {
    const run = await against(slowly, upload());
    expect(await run.exit).toBe(0);
    await expect.poll(() => run.got, PATIENTLY).toEqual({ bytes: SIZE, ends: 1 });
  });

  test('so it does if the server begins to answer once the command is gone', async () => {
    let isGone = false;
    const serve = (socket) => slowly(socket).on('data', () => isGone && socket.write('.'));
    const run = await against(serve, `console.log(process.pid); ${upload()}`);
    const pid = Number((await run.output(/^\d+$/))[0]);
    await expect.poll(() => () => process.kill(pid, 0), PATIENTLY).toSatisfy(throws);
    await new Promise((resolve) => setTimeout(resolve, 100));
    isGone = true;
    expect([await run.exit, run.got.bytes]).toEqual([0, SIZE]);
  });

  test('many writes that wait for no answer all arrive', async () => {
    const script = `let left = 100; for (let i = 0; i < 100; i++) open().on('error', () => {}).write('x'.repeat(1000), () => --left || process.exit());`;
    const run = await against(() => {}, script);
    expect(await run.exit).toBe(0);
    await expect.poll(() => run.got.bytes, PATIENTLY).toBe(100_000);
  });

  test('the body of a plain request arrives', async () => {
    const socket = way === 'proxy' ? 'net.connect(proxy.port, proxy.hostname)' : 'open()';
    const script = `const s = ${socket}; s.write('PUT http://a.test:' + port + '/ HTTP/1.1\\r\\nHost: a.test\\r\\nContent-Length: ${SIZE}\\r\\n\\r\\n');
      s.write(Buffer.alloc(${SIZE}), () => process.exit());`;
    const run = await against(slowly, script);
    expect(await run.exit).toBe(0);
    await expect.poll(() => run.got.bytes, PATIENTLY).toBeGreaterThan(SIZE);
  });

  test('an upload that the command resets, by leaving input unread, is never cut in silence', async () => {
    const greet = (socket) => slowly(socket).once('data', () => socket.write(Buffer.alloc(1e6)));
    const script = `const s = open(); ready(s, () => { s.write('hi'); s.once('data', () => {
      s.pause(); setTimeout(() => s.write(Buffer.alloc(${SIZE}), () => process.exit()), 50);
    }); });`;
    const run = await against(greet, script);
    expect([await run.exit, run.stderr]).toEqual([71, expect.stringContaining('may be cut short')]);
  });

  test('a server that stops reading gives a message and 71', async () => {
    const run = await against((socket) => socket.pause(), upload(1e6), '--shutdown-timeout=300ms');
    expect(await run.exit).toBe(71);
    expect(run.stderr).toMatch(/upload to a\.test:\d+ was cut short: .*--shutdown-timeout=300ms/);
  });

  test.each([
    ['a signal', (run) => run.child.kill('SIGINT'), 'a signal ended the wait'],
    ["the server's reset", (_run, socket) => socket.resetAndDestroy(), 'failed or was reset'],
  ])('%s ends the wait', async (_name, act, cause) => {
    const run = await against((socket) => socket.pause(), `console.log(process.pid); ${upload(1e6)}`);
    const [socket] = await once(run.server, 'connection');
    const pid = Number((await run.output(/^\d+$/))[0]);
    await expect.poll(() => () => process.kill(pid, 0), PATIENTLY).toSatisfy(throws);
    await new Promise((resolve) => setTimeout(resolve, 300));
    act(run, socket);
    expect([await run.exit, run.stderr]).toEqual([71, expect.stringContaining(cause)]);
  });

  describe('while the dial hangs,', () => {
    const GET = 'GET http://a.test:PORT/ HTTP/1.1\r\nHost: a.test\r\n\r\n';
    /** A plain request goes to the proxy as it is, with no CONNECT before it. */
    function send(text: string) {
      const isPlain = way === 'proxy' && text.includes('http://');
      const socket = isPlain ? 'net.connect(proxy.port, proxy.hostname)' : 'open()';
      return `${socket}.write(${JSON.stringify(text)}.replace('PORT', port), 'latin1', () => process.exit());`;
    }

    test.each([
      ['a request with no body', GET],
      ['the greeting of SSH', 'SSH-2.0-OpenSSH_9.2\r\n'],
      ['the greeting of PostgreSQL', '\0\0\0\x08\x04\xd2\x16\x2f'],
    ])('%s is no upload', async (_name, text) => {
      const run = await against(
        () => {},
        send(text),
        FOREVER,
        () => 'silent',
      );
      expect([await run.exit, run.stderr.includes('upload')]).toEqual([0, false]);
    });

    test.each([
      ['a body', 'PUT http://a.test:PORT/ HTTP/1.1\r\nHost: a.test\r\nContent-Length: 1\r\n\r\nx'],
      ['a line of another protocol', 'SET a 1\r\n'],
    ])('%s is one', async (_name, text) => {
      const run = await against(
        () => {},
        send(text),
        '--shutdown-timeout=300ms',
        () => 'silent',
      );
      expect([await run.exit, run.stderr]).toEqual([71, expect.stringContaining('was cut short')]);
    });

    test('a request with no body still arrives if the dial is only slow', async () => {
      const run = await against(
        () => {},
        send(GET),
        FOREVER,
        () => sleep(300),
      );
      expect(await run.exit).toBe(0);
      await expect.poll(() => run.got.bytes, PATIENTLY).toBeGreaterThan(0);
    });
  });

  test('it waits neither for an endless download nor for the idle connection of a process left behind', async () => {
    const endless = (socket) =>
      socket.once('data', function more() {
        socket.write(Buffer.alloc(65_536), (error) => error || setImmediate(more));
      });
    const script = `const idle = open(); ready(idle, () => {
      child_process.spawn('cat', { stdio: [idle, 'ignore', 'ignore'] });
      const s = open(); ready(s, () => { s.write('get'); s.on('data', () => s.bytesRead > 1e6 && process.exit()); });
    });`;
    const run = await against(endless, script);
    expect([await run.exit, run.stderr.includes('upload')]).toEqual([0, false]);
  });
}

function throws(action) {
  try {
    action();
    return false;
  } catch {
    return true;
  }
}
