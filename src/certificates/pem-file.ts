/** Reads certificates and keys in the forms that they are handed out in. Load it only when there is one. */
import { createPrivateKey, type KeyObject, X509Certificate } from 'node:crypto';
import { decodeText, readBytes } from '../config/text-file.js';
import { attempt } from '../net/attempt.js';
import { UsageError, usageErrorIn } from '../net/usage-error.js';
import { CONVERT_PKCS12 } from '../config/values.js';

/** Everything in DER starts with this tag, and no PEM file does. */
const DER_SEQUENCE = 0x30;
const DER_KEY_TYPES = ['pkcs8', 'sec1', 'pkcs1'] as const;

/** A sequence whose first member is the version, 3 (RFC 7292, section 4). */
function isPkcs12(bytes: Buffer): boolean {
  const lengthByte = bytes[1] ?? 0;
  const start = 2 + (lengthByte > 0x80 ? lengthByte - 0x80 : 0);
  return bytes[0] === DER_SEQUENCE && bytes.toString('hex', start, start + 3) === '020103';
}

async function readAs<T>(
  flag: string,
  path: string,
  what: string,
  parse: (content: Buffer | string) => T | undefined,
): Promise<T> {
  try {
    const bytes = await readBytes(path);
    if (isPkcs12(bytes)) throw new UsageError(CONVERT_PKCS12);
    const parsed = attempt(() => parse(bytes[0] === DER_SEQUENCE ? bytes : decodeText(bytes)));
    if (!parsed) throw new UsageError(`it is not ${what} in PEM format, nor in DER`);
    return parsed;
  } catch (error) {
    throw usageErrorIn(`${flag} ${path}`, error);
  }
}

/** `pem` has the whole chain, and `leaf` is its first certificate. */
export function readCertificate(flag: string, path: string): Promise<{ pem: string; leaf: X509Certificate }> {
  return readAs(flag, path, 'a certificate', (content) => {
    const leaf = new X509Certificate(content);
    return { pem: typeof content === 'string' ? content : leaf.toString(), leaf };
  });
}

/** Gives each certificate of the file as PEM. One that is damaged fails them all. */
export function readCertificates(flag: string, path: string): Promise<string[]> {
  return readAs(flag, path, 'a certificate', (content) => {
    const blocks =
      typeof content === 'string'
        ? content.match(/-----BEGIN [A-Z\d ]*CERTIFICATE-----[^]*?(?=-----BEGIN|$)/g)
        : [content];
    return blocks?.map((block) => new X509Certificate(block).toString());
  });
}

export function readPrivateKey(flag: string, path: string): Promise<KeyObject> {
  return readAs(flag, path, 'a private key without a passphrase', (key) => {
    if (typeof key === 'string') return createPrivateKey(key);
    return DER_KEY_TYPES.map((type) => attempt(() => createPrivateKey({ key, format: 'der', type }))).find(
      Boolean,
    );
  });
}
