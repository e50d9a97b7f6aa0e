/** Apache's variant of MD5-crypt, the default of htpasswd. It is only checked here, never written. */
import { createHash } from 'node:crypto';

const MAGIC = '$apr1$';
const ROUNDS = 1000;
const ALPHABET = './0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz';
const OUTPUT_ORDER = [[0, 6, 12], [1, 7, 13], [2, 8, 14], [3, 9, 15], [4, 10, 5], [11]];

function md5(...parts: (Buffer | string)[]): Buffer {
  return parts.reduce((hash, part) => hash.update(part), createHash('md5')).digest();
}

function encode(digest: Buffer): string {
  const groups = OUTPUT_ORDER.map((indexes) => {
    const value = indexes.reduce((sum, index) => sum * 256 + digest.readUInt8(index), 0);
    return Array.from({ length: indexes.length + 1 }, (_, i) =>
      ALPHABET.charAt((value >> (6 * i)) & 63),
    ).join('');
  });
  return groups.join('');
}

export function apr1(password: string, salt: string): string {
  const key = Buffer.from(password);
  const lengthBits = [];
  for (let rest = key.length; rest > 0; rest >>= 1) lengthBits.push(rest & 1 ? 0 : key.readUInt8(0));
  let digest = md5(key, MAGIC, salt, Buffer.alloc(key.length, md5(key, salt, key)), Buffer.from(lengthBits));
  for (let round = 0; round < ROUNDS; round++) {
    const [first, last] = round % 2 ? [key, digest] : [digest, key];
    digest = md5(first, round % 3 ? salt : '', round % 7 ? key : '', last);
  }
  return `${MAGIC}${salt}$${encode(digest)}`;
}
