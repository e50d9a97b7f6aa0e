/** One line of a known_hosts file, as sshd(8) describes it. */
import { createHmac } from 'node:crypto';
import { asciiLowerCase } from '../../net/ascii-lower-case.js';

const SALT_BYTES = 20;
/** With one name this long, `ssh` takes no name of the line. */
const TOO_LONG_NAME = 1023;
const LEAST_RSA_BITS = 1024;
/** `ssh` takes these for `ssh-rsa`. */
const RSA_ALIASES = /^rsa-sha2-(?:256|512)$/;
/** Only spaces and tabs part the fields. */
const STRICT_LINE = /^[ \t]*([^ \t]+)[ \t]+([\w-]+)[ \t]+([^ \t\r]+)/;

export interface KnownHostsLine {
  readonly marker: string | undefined;
  readonly hosts: string;
  readonly key: Buffer;
}

/** Only the last `*` is ever given more, so unlike a regular expression this is quick for any pattern. */
function matchesPattern(pattern: string, name: string): boolean {
  let [inPattern, inName] = [0, 0];
  let star: { inPattern: number; inName: number } | undefined;
  while (inName < name.length) {
    const wanted = pattern[inPattern++];
    if (wanted === '*') star = { inPattern, inName };
    else if (wanted === '?' || wanted === name[inName]) inName++;
    else if (star) [inPattern, inName] = [star.inPattern, ++star.inName];
    else return false;
  }
  return /^\**$/.test(pattern.slice(inPattern));
}

const saltOf = (hosts: string): Buffer => Buffer.from(hosts.split('|')[2] ?? '', 'base64');
const hashOf = (name: string, salt: Buffer): string => createHmac('sha1', salt).update(name).digest('base64');

export function matchesHosts(hosts: string, name: string): boolean {
  if (hosts.startsWith('|1|')) return hashOf(name, saltOf(hosts)) === hosts.split('|')[3];
  const matching = asciiLowerCase(hosts)
    .split(',')
    .filter((pattern) => matchesPattern(pattern.replace(/^!/, ''), name));
  return matching.length > 0 && !matching.some((pattern) => pattern.startsWith('!'));
}

/** A key is a row of strings, each behind a length of four bytes. */
function partOf(key: Buffer, index: number): Buffer {
  if (key.length < 4) return Buffer.alloc(0);
  const end = 4 + key.readUInt32BE(0);
  return index === 0 ? key.subarray(4, end) : partOf(key.subarray(end), index - 1);
}

export const typeOf = (key: Buffer): string => partOf(key, 0).toString('latin1', 0, 64);

export function isTooShort(key: Buffer): boolean {
  return (
    typeOf(key) === 'ssh-rsa' &&
    BigInt(`0x0${partOf(key, 2).toString('hex')}`) >> BigInt(LEAST_RSA_BITS - 1) === 0n
  );
}

/** Reads what the line was meant to say, slips and all. That is enough to revoke a key, and not to trust one. */
export function readLine(line: string): KnownHostsLine | undefined {
  const fields = line.trim().split(/[\s\0]+/);
  if (fields[0]?.startsWith('#')) return undefined;
  const marker = fields[0]?.startsWith('@') ? fields.shift() : undefined;
  const [hosts = '', , base64 = ''] = fields;
  const key = Buffer.from(base64, 'base64');
  return key.length > 0 ? { marker, hosts, key } : undefined;
}

function areHostsWellFormed(hosts: string, name: string): boolean {
  if (!hosts.startsWith('|'))
    return hosts.split(',').every((each) => Buffer.byteLength(each) < TOO_LONG_NAME);
  const salt = saltOf(hosts);
  return salt.length === SALT_BYTES && hosts === `|1|${salt.toString('base64')}|${hashOf(name, salt)}`;
}

/** Whether `ssh` too reads the line as this key of this host. */
export function vouchesFor(line: string, name: string, key: Buffer): boolean {
  const [beforeNul = ''] = line.split('\0');
  const [, hosts = '', type = '', base64] = STRICT_LINE.exec(beforeNul) ?? [];
  return (
    base64 === key.toString('base64') &&
    type.replace(RSA_ALIASES, 'ssh-rsa') === typeOf(key) &&
    areHostsWellFormed(hosts, name) &&
    matchesHosts(hosts, name)
  );
}
