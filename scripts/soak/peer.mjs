import { readSync } from 'node:fs';

const TLS_HANDSHAKE = 0x16;

/** The other side closed or reset before it had sent what was expected. */
export class Cut extends Error {}

/** One end of a connection. It reads only when asked, so a slow caller is a slow reader. */
export class Peer {
  /** 'end' or 'reset', once nothing more will arrive. */
  ending;
  #rest;
  #wake = () => {};

  /** @param transport The TCP socket underneath, if `socket` speaks TLS. */
  constructor(socket, transport = socket) {
    this.socket = socket;
    this.transport = transport;
    const finish = (ending) => {
      this.ending ??= ending;
      this.#wake();
    };
    socket.on('readable', () => this.#wake());
    socket.on('end', () => finish(this.#resetBehindEnd() ? 'reset' : 'end'));
    socket.on('error', () => finish('reset')).on('close', () => finish('reset'));
  }

  /** Node can report a reset right behind data as a clean end. The kernel still holds the error. */
  #resetBehindEnd() {
    try {
      readSync(this.transport._handle.fd, Buffer.alloc(1));
      return false;
    } catch (error) {
      return error.code === 'ECONNRESET';
    }
  }

  /** Up to `limit` bytes, or nothing at the end. */
  async some(limit = Infinity) {
    while (!(this.#rest ??= this.socket.read())) {
      if (this.ending) return undefined;
      await new Promise((resolve) => (this.#wake = resolve));
    }
    const bytes = this.#rest;
    this.#rest = bytes.length > limit ? bytes.subarray(limit) : undefined;
    return bytes.subarray(0, Math.min(limit, bytes.length));
  }

  async need(limit) {
    const bytes = await this.some(limit);
    if (!bytes) throw new Cut(`cut off by ${this.ending === 'end' ? 'a close' : 'a reset'}`);
    return bytes;
  }

  async text(length) {
    let text = '';
    while (text.length < length) text += (await this.need(length - text.length)).toString('latin1');
    return text;
  }

  async line() {
    let text = '';
    while (!text.endsWith('\r\n')) {
      const bytes = await this.need();
      const length = bytes.indexOf(10) + 1 || bytes.length;
      if (length < bytes.length) this.#rest = bytes.subarray(length);
      text += bytes.toString('latin1', 0, length);
    }
    return text.slice(0, -2);
  }

  /** The TLS record that comes next, if one does. */
  async tlsRecord() {
    this.#rest = await this.need();
    if (this.#rest[0] !== TLS_HANDSHAKE) return undefined;
    const header = await this.text(5);
    return header + (await this.text(Buffer.from(header, 'latin1').readUInt16BE(3)));
  }

  /** The lines up to an empty one, by their names in lower case. */
  async fields() {
    const fields = {};
    for (let line; (line = await this.line());) {
      const [name, value] = line.split(': ');
      fields[name.toLowerCase()] = value;
    }
    return fields;
  }

  async head() {
    return { start: (await this.line()).split(' '), fields: await this.fields() };
  }

  /** Reads and drops all that is left, and gives the ending. */
  async drain() {
    while (await this.some());
    return this.ending;
  }

  /** Says whether the kernel took it. A failure shows in `ending`. */
  write(data) {
    return new Promise((resolve) => this.socket.write(data, 'latin1', (error) => resolve(!error)));
  }

  /** `how` is 'end' (a half-close), 'close' or 'reset'. */
  leave(how) {
    if (how === 'end') return void this.socket.end();
    if (how === 'reset' && !this.transport.destroyed) this.transport.resetAndDestroy();
    this.socket.destroy();
  }
}
