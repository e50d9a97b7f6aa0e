/** Judges a host's key by a known_hosts file. It trusts no line that `ssh` would not. */
import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { withoutZone } from '../../net/address.js';
import type { Destination } from '../../net/destination.js';
import { describeError, errorCode } from '../../net/proxy-error.js';
import { printable, shellWord } from '../../net/text.js';
import { SSH_PORT } from '../upstream-url.js';
import { isTooShort, matchesHosts, readLine, typeOf, vouchesFor } from './known-hosts-line.js';

/** The algorithms by which a host proves each type of key, the best first. RSA with SHA-1 is left out, as in OpenSSH. */
const ALGORITHMS = {
  'ssh-ed25519': ['ssh-ed25519'],
  'ecdsa-sha2-nistp256': ['ecdsa-sha2-nistp256'],
  'ecdsa-sha2-nistp384': ['ecdsa-sha2-nistp384'],
  'ecdsa-sha2-nistp521': ['ecdsa-sha2-nistp521'],
  'ssh-rsa': ['rsa-sha2-512', 'rsa-sha2-256'],
} as const;

type Algorithm = (typeof ALGORITHMS)[keyof typeof ALGORITHMS][number];

export function fingerprint(key: Buffer): string {
  return `SHA256:${createHash('sha256').update(key).digest('base64').replace(/=+$/, '')}`;
}

/** What one file says about one host. */
export class KnownHost {
  private readonly keys: Buffer[] = [];
  private readonly revoked: Buffer[] = [];
  private malformedLine: number | undefined;
  private readonly host: string;
  private readonly port: number;
  /** The host as the file names it. */
  private readonly name: string;

  constructor(
    text: string,
    private readonly path: string,
    { host, port }: Destination,
  ) {
    this.host = host;
    this.port = port;
    this.name = port === SSH_PORT ? host : `[${host}]:${port}`;
    text.split('\n').forEach((line, index) => this.addLine(line, index + 1));
  }

  /** A file that is missing knows no host. */
  static async read(path: string, host: Destination): Promise<KnownHost> {
    const text = await readFile(path, 'utf8').catch((error: unknown) => {
      if (errorCode(error) === 'ENOENT') return '';
      throw new Error(`cannot read ${printable(path)}: ${describeError(error)}`);
    });
    return new KnownHost(text, path, host);
  }

  /** All that the verdict on a key depends on. */
  get entries(): unknown[] {
    return [this.path, this.keys, this.revoked, this.malformedLine];
  }

  /** Those of the known keys come first, or a host with several keys would show one that is not in the file. */
  algorithms(): Algorithm[] {
    const known = new Set(this.keys.filter((key) => !this.isRevoked(key)).map(typeOf));
    return Object.entries(ALGORITHMS)
      .sort(([a], [b]) => Number(known.has(b)) - Number(known.has(a)))
      .flatMap(([, algorithms]) => algorithms);
  }

  /** Why the key must not be trusted, if so. */
  problemWith(key: Buffer): string | undefined {
    const path = printable(this.path);
    const shown = `${printable(typeOf(key))} ${fingerprint(key)}`;
    if (this.isRevoked(key)) return `its host key, ${shown}, is revoked in ${path}`;
    if (isTooShort(key)) return `its host key, ${shown}, is too short to be safe`;
    if (this.keys.some((known) => known.equals(key))) return undefined;
    const add = `ssh-keyscan -p ${this.port} ${shellWord(this.host)} >> ${shellWord(path)}`;
    const slip = this.malformedLine ? ` Line ${this.malformedLine} of ${path} is malformed.` : '';
    if (this.keys.length === 0)
      return `its host key is unknown: ${shown}.${slip} If that is the right key, add it: ${add}`;
    const remove = `ssh-keygen -R ${shellWord(this.name)} -f ${shellWord(path)}`;
    return `its host key has changed to ${shown}, so someone may be intercepting.${slip} If that is the right key, replace the old one: ${remove} && ${add}`;
  }

  private isRevoked(key: Buffer): boolean {
    return this.revoked.some((revoked) => revoked.equals(key));
  }

  private addLine(line: string, number: number): void {
    const { marker, hosts = '', key } = readLine(line) ?? {};
    if (!key) return;
    if (marker === undefined && matchesHosts(hosts, this.name)) {
      if (vouchesFor(line, this.name, key)) this.keys.push(key);
      else this.malformedLine ??= number;
    }
    // A key that is revoked for a host is revoked on all of its ports.
    if (
      marker === '@revoked' &&
      [this.name, withoutZone(this.host)].some((name) => matchesHosts(hosts, name))
    )
      this.revoked.push(key);
  }
}
