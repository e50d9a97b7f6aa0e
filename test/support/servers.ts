// Servers on loopback and files for one test. All are gone when it ends.
import { execFileSync } from 'node:child_process';
import { on, once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import http from 'node:http';
import https from 'node:https';
import net from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { head, PeerGone, SOCKS4_OK, SOCKS5_OK, Wire } from './wire.js';

/** Listens on a free port of `host`, or on a socket path. */
export async function listen(server, host = '127.0.0.1') {
  const sockets = new Set<net.Socket>();
  server.on('connection', (socket) => {
    sockets.add(socket);
    socket.on('error', () => {}).on('close', () => sockets.delete(socket));
  });
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  await once(host.startsWith('/') ? server.listen(host) : server.listen(0, host), 'listening');
  const { port } = server.address();
  return { server, sockets, port, authority: `${host.includes(':') ? `[${host}]` : host}:${port}` };
}

const RAW = { allowHalfOpen: true, noDelay: true };

/** Runs a script for each connection. */
export function scripted(script, host?) {
  const run = async (socket) => {
    try {
      await script(new Wire(socket));
    } catch (error) {
      socket.destroy();
      if (!(error instanceof PeerGone)) throw error;
    }
  };
  return listen(net.createServer(RAW, run), host);
}

/** A server whose side the test plays itself: `next()` gives the next connection, and `count` says how many came. */
export async function manual(host?) {
  const server = net.createServer(RAW, (socket) => {
    result.count++;
    server.emit('wire', new Wire(socket));
  });
  const arrivals = on(server, 'wire');
  const result = {
    ...(await listen(server, host)),
    count: 0,
    next: async (): Promise<Wire> => (await arrivals.next()).value[0],
  };
  return result;
}

export function echoServer(host?) {
  return listen(
    net.createServer(RAW, (socket) => socket.pipe(socket)),
    host,
  );
}

/** Answers with `body`, or as a handler says, and notes each request in `seen`. */
export async function origin(answer: string | http.RequestListener = 'hello', host?) {
  const seen: http.IncomingMessage[] = [];
  const server = http.createServer({ maxHeaderSize: 1 << 17 }, (request, response) => {
    seen.push(request);
    if (typeof answer === 'function') answer(request, response);
    else request.resume().on('end', () => response.end(answer));
  });
  const listening = await listen(server, host);
  return { ...listening, seen, url: `http://${listening.authority}` };
}

/** A port that refuses connections. It stays bound as the near end of a connection, so no other test can get it. */
export async function closedPort() {
  const { port } = await manual();
  const socket = net.connect({ port, host: '127.0.0.1', localAddress: '127.0.0.1' }).on('error', () => {});
  onTestFinished(() => void socket.destroy());
  await once(socket, 'connect');
  return socket.localPort;
}

const HANDSHAKES = {
  async http(wire) {
    const { start } = await wire.head();
    return { destination: start.split(' ')[1], reply: head('HTTP/1.1 200 OK') };
  },
  async socks5(wire) {
    if ((await wire.read(1)) !== '\x05') throw new PeerGone('not SOCKS5');
    await wire.read((await wire.read(1)).charCodeAt(0));
    const { host, port } = await wire.send('\x05\x00').socks5Message();
    return { destination: `${host}:${port}`, reply: SOCKS5_OK };
  },
  async socks4(wire) {
    if ((await wire.read(1)) !== '\x04') throw new PeerGone('not SOCKS4');
    const fixed = Buffer.from(await wire.read(7), 'latin1');
    await wire.until('\0');
    const host =
      fixed.readUInt32BE(3) < 256 ? (await wire.until('\0')).slice(0, -1) : fixed.subarray(3).join('.');
    return { destination: `${host}:${fixed.readUInt16BE(1)}`, reply: SOCKS4_OK };
  },
};

/** A mock upstream for tunnels. It notes each destination in `seen`, and connects to that port on `to` whatever the host. */
export async function upstream(kind: keyof typeof HANDSHAKES, host?, to = '127.0.0.1') {
  const seen: string[] = [];
  const listening = await scripted(async (wire) => {
    const { destination, reply } = await HANDSHAKES[kind](wire);
    seen.push(destination);
    const onward = net.connect({ port: Number(destination.split(':').at(-1)), host: to, ...RAW });
    onward.on('error', () => wire.socket.destroy()).write(wire.pending, 'latin1');
    wire
      .send(reply)
      .socket.removeAllListeners('data')
      .on('close', () => onward.destroy());
    wire.socket.pipe(onward).pipe(wire.socket);
  }, host);
  return {
    ...listening,
    seen,
    url: host?.startsWith('/') ? `${kind}+unix://${host}` : `${kind}://${listening.authority}`,
  };
}

export function folder() {
  const path = mkdtempSync(join(tmpdir(), 'leproxy-'));
  onTestFinished(() => rmSync(path, { recursive: true, force: true }));
  return path;
}

export function file(name, content, parent = folder()) {
  writeFileSync(join(parent, name), content);
  return join(parent, name);
}

/** The paths of a self-signed certificate for localhost and 127.0.0.1, and of its key. */
export function certificate(parent = folder(), name = 'localhost') {
  const [cert, key] = [join(parent, 'cert.pem'), join(parent, 'key.pem')];
  const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 90 -subj /CN=localhost';
  const names = `subjectAltName=DNS:${name},IP:127.0.0.1`;
  execFileSync('openssl', [...request.split(' '), '-addext', names, '-out', cert, '-keyout', key], {
    stdio: 'ignore',
  });
  return { cert, key };
}

/** An HTTPS origin for localhost and 127.0.0.1. `cert` is the path of its certificate, and `ca` the text. */
export async function secureOrigin(handler = (_request, response) => void response.end('hello')) {
  const { cert, key } = certificate();
  const ca = readFileSync(cert);
  const listening = await listen(https.createServer({ cert: ca, key: readFileSync(key) }, handler));
  return { ...listening, cert, ca, url: `https://localhost:${listening.port}` };
}
