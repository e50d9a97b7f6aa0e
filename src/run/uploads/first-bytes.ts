/** Tells what a client sends before the dial is done from an upload. Clients often give up on a host that is down. */

const SSH_VERSION = /^SSH-[^\n]*\n$/;
/** PostgreSQL asks for TLS or for GSS before all else. */
const POSTGRES_OPENINGS = ['\0\0\0\x08\x04\xd2\x16\x2f', '\0\0\0\x08\x04\xd2\x16\x30'];
const HTTP_HEAD = /^[A-Z]+ \S+ HTTP\/1\.[01]\r\n/;
const END_OF_HEAD = '\r\n\r\n';

function isTlsHello(bytes: Buffer): boolean {
  return (
    bytes.length > 5 && bytes[0] === 0x16 && bytes[1] === 3 && bytes.length === 5 + bytes.readUInt16BE(3)
  );
}

/** With nothing behind it, the first step of a handshake cannot have carried anything. */
export function isGreeting(bytes: Buffer): boolean {
  const text = bytes.toString('latin1');
  return isTlsHello(bytes) || SSH_VERSION.test(text) || POSTGRES_OPENINGS.includes(text);
}

export function isRequestWithoutBody(bytes: Buffer): boolean {
  const text = bytes.toString('latin1');
  return HTTP_HEAD.test(text) && text.indexOf(END_OF_HEAD) === text.length - END_OF_HEAD.length;
}
