// A scripted peer. Bytes are latin1 strings, so '\x05\x01\x00' is three bytes.
import { once } from 'node:events';
import net from 'node:net';
import { onTestFinished } from 'vitest';

export const head = (...lines) => `${lines.join('\r\n')}\r\n\r\n`;
export const get = (authority, path = '/', ...fields) =>
  head(`GET http://${authority}${path} HTTP/1.1`, `Host: ${authority}`, ...fields);
export const ok = (body, ...fields) =>
  head('HTTP/1.1 200 OK', `Content-Length: ${body.length}`, ...fields) + body;
export const basic = (login) => `Proxy-Authorization: Basic ${Buffer.from(login).toString('base64')}`;
export const port16 = (port) => String.fromCharCode(port >> 8, port & 255);
export const counted = (text) => String.fromCharCode(text.length) + text;
export const ipv4 = (address) => String.fromCharCode(...address.split('.').map(Number));
export const SOCKS5_OK = '\x05\x00\x00\x01\0\0\0\0\0\0';
export const SOCKS4_OK = '\x00\x5a\0\0\0\0\0\0';
/** A PROXY header of version 2. `kind` is its command and family bytes. */
export const proxyHeaderV2 = (kind, block = '') =>
  `\r\n\r\n\0\r\nQUIT\n${kind}${port16(block.length)}${block}`;

export class PeerGone extends Error {}

export class Wire {
  socket;
  pending = '';
  ended = false;
  /** The code of the error that ended it, if any. */
  error;
  #changed = () => {};

  constructor(socket) {
    this.socket = socket;
    socket.on('data', (chunk) => {
      this.pending += chunk.toString('latin1');
      this.#changed();
    });
    socket.on('error', (error) => (this.error ??= error.code));
    const onEnd = () => {
      this.ended = true;
      this.#changed();
    };
    socket.on('end', onEnd).on('close', onEnd);
  }

  send(text) {
    this.socket.write(text, 'latin1');
    return this;
  }

  /** Sends one byte at a time, each after the one before has left. */
  async drip(text) {
    for (const byte of text) {
      await new Promise((resolve) => this.socket.write(byte, 'latin1', resolve));
      await new Promise((resolve) => setImmediate(resolve));
    }
    return this;
  }

  end(text = '') {
    this.socket.end(text, 'latin1');
    return this;
  }

  async #take(lengthOf) {
    let length;
    while ((length = lengthOf()) < 0) {
      if (this.ended)
        throw new PeerGone(`the peer closed after ${JSON.stringify(this.pending.slice(0, 200))}`);
      await new Promise((resolve) => (this.#changed = resolve));
    }
    const taken = this.pending.slice(0, length);
    this.pending = this.pending.slice(length);
    return taken;
  }

  read(count) {
    return this.#take(() => (this.pending.length >= count ? count : -1));
  }

  until(mark) {
    return this.#take(() => (this.pending.includes(mark) ? this.pending.indexOf(mark) + mark.length : -1));
  }

  /** All that comes before the peer closes. */
  rest() {
    return this.#take(() => (this.ended ? this.pending.length : -1));
  }

  /** Waits for the end. Node may report a reset behind data as a clean end, so the kernel is asked too. */
  async wasReset() {
    await this.rest();
    return this.error === 'ECONNRESET' || this.socket._handle?.getpeername({}) < 0;
  }

  async head() {
    const text = await this.until('\r\n\r\n');
    const [start, ...lines] = text.slice(0, -4).split('\r\n');
    const field = (name) =>
      lines
        .find((line) => line.toLowerCase().startsWith(`${name}:`))
        ?.slice(name.length + 1)
        .trim();
    return { text, start, lines, field, status: Number(start.split(' ')[1]) };
  }

  /** A whole request or response. */
  async message() {
    const parsed = await this.head();
    let [body, trailers] = ['', ''];
    if (parsed.field('transfer-encoding')?.endsWith('chunked')) {
      for (let size; (size = parseInt(await this.until('\r\n'), 16)); await this.read(2))
        body += await this.read(size);
      for (let line; (line = await this.until('\r\n')) !== '\r\n';) trailers += line;
    } else if (parsed.field('content-length')) body = await this.read(Number(parsed.field('content-length')));
    else if (parsed.start.startsWith('HTTP/')) body = await this.rest();
    return { ...parsed, body, trailers };
  }

  /** Each of these asks for a tunnel and gives the reply's status or code. */
  async connect(authority, ...fields) {
    const reply = await this.send(
      head(`CONNECT ${authority} HTTP/1.1`, `Host: ${authority}`, ...fields),
    ).head();
    await this.read(Number(reply.field('content-length') ?? 0));
    return reply.status;
  }

  async socks4(host, port) {
    this.send(`\x04\x01${port16(port)}${net.isIPv4(host) ? `${ipv4(host)}\0` : `\0\0\0\x01\0${host}\0`}`);
    return (await this.read(8)).charCodeAt(1);
  }

  /** Gives 'no method' or 'login refused' if it does not get as far as the request. */
  async socks5(host, port, login?, command = 1) {
    if ((await this.send(login ? '\x05\x01\x02' : '\x05\x01\x00').read(2)) === '\x05\xff') return 'no method';
    if (login && (await this.send(`\x01${login.map(counted).join('')}`).read(2)) !== '\x01\x00')
      return 'login refused';
    const address = net.isIPv4(host) ? `\x01${ipv4(host)}` : `\x03${counted(host)}`;
    return (
      await this.send(`\x05${String.fromCharCode(command)}\x00${address}${port16(port)}`).socks5Message()
    ).code;
  }

  async socks5Message() {
    const [, code, , type] = Buffer.from(await this.read(4), 'latin1');
    const raw = await this.read(type === 1 ? 4 : type === 4 ? 16 : (await this.read(1)).charCodeAt(0));
    const port = Buffer.from(await this.read(2), 'latin1').readUInt16BE();
    return (this.lastMessage = {
      code,
      type,
      port,
      host: type === 1 ? Buffer.from(raw, 'latin1').join('.') : raw,
    });
  }

  echo(text = 'ping') {
    return this.send(text).read(text.length);
  }
}

/** Writes until the peer has stopped taking bytes for many turns of the event loop, and says how many it wrote. */
export async function fill(socket, block = Buffer.alloc(65_536, 'x')) {
  let written = 0;
  for (let stuckTurns = 0; stuckTurns < 200; stuckTurns++) {
    if (written > 1 << 28) throw new Error('nothing holds the writer up');
    if (socket.writableLength === 0) {
      socket.write(block);
      written += block.length;
      stuckTurns = 0;
    }
    await new Promise((resolve) => setImmediate(resolve));
  }
  return written;
}

/** Connects to a loopback port, a socket path, or as `net.connect` options say. Closed when the test ends. */
export async function dial(target) {
  const options =
    typeof target === 'number' ? { port: target } : typeof target === 'string' ? { path: target } : target;
  const socket = net.connect({ host: '127.0.0.1', allowHalfOpen: true, noDelay: true, ...options });
  onTestFinished(() => void socket.destroy());
  await once(socket, 'connect');
  return new Wire(socket);
}

/** The outcome of connecting: 'accepted', or the error's code. */
export const knock = (target) =>
  dial(target).then(
    ({ socket }) => socket.destroy() && 'accepted',
    (error) => error.code,
  );
