/** Squid's `acl NAME TYPE VALUE…` lines, sorted by what they can mean for a list of hosts. */
import { parseWord } from './entries.js';
import type { HostLine } from './lines.js';

export type PortRange = readonly [from: number, to: number];

export interface Acl {
  readonly line: HostLine | undefined;
  /** `client` is about who asks, and `tunnel` is the method CONNECT. */
  readonly kind: 'all' | 'hosts' | 'ports' | 'client' | 'tunnel' | 'method' | 'url' | 'other';
  readonly hosts: string[];
  readonly ports: PortRange[];
  /** Why it cannot be used. That matters only if a rule names it. */
  fault?: readonly [line: HostLine, cause: string];
}

const KINDS: readonly (readonly [RegExp, Acl['kind']])[] = [
  [/^(?:dstdomain|dst|ssl::server_name)$/, 'hosts'],
  [/^port$/, 'ports'],
  [/^(?:src|srcdom.*|arp|proxy_auth.*|ident.*|ext_user.*|myportname|localport|localip)$/, 'client'],
  [/^method$/, 'method'],
  [/^(?:dstdom|url|urlpath|ssl::server_name)_regex$/, 'url'],
];

const aclOf = (kind: Acl['kind'], line?: HostLine): Acl => ({ line, kind, hosts: [], ports: [] });

const portAcl = (single: readonly number[], ...ranges: PortRange[]): Acl => ({
  ...aclOf('ports'),
  ports: [...single.map((port): PortRange => [port, port]), ...ranges],
});

/** Built into Squid, or defined by the config that it comes with. */
const WELL_KNOWN = new Map<string, Acl>([
  ['all', aclOf('all')],
  ['connect', aclOf('tunnel')],
  ['ssl_ports', portAcl([443])],
  ['safe_ports', portAcl([21, 70, 80, 210, 280, 443, 488, 591, 777], [1025, 65535])],
  ...['localhost', 'localnet', 'manager', 'to_localhost', 'to_linklocal'].map((name): [string, Acl] => [
    name,
    aclOf('client'),
  ]),
]);

/** Gives the cause if the value cannot be read. */
function addValue(acl: Acl, value: string): string | undefined {
  if (/^["']/.test(value))
    return "this acl reads another file; write that file's entries in place of its path";
  if (acl.kind === 'ports') {
    const [from = 0, to = from] = /^\d+(?:-\d+)?$/.test(value) ? value.split('-').map(Number) : [Infinity];
    if (from > to || to > 65535) return 'this acl has a port that is not valid';
    acl.ports.push([from, to]);
    return undefined;
  }
  const entries = parseWord(value);
  if (typeof entries === 'string') return entries;
  acl.hosts.push(...entries);
  return undefined;
}

/** By their names, in which Squid ignores letter case. */
export class Acls {
  readonly defined = new Map<string, Acl>();

  add(line: HostLine, [written = '', type = '', ...words]: readonly string[]): void {
    const name = written.toLowerCase();
    // Older configs define these themselves.
    if (/^(?:all|manager|connect|to_localhost)$/.test(name) && type !== 'dstdomain') return;
    const kind = KINDS.find(([types]) => types.test(type))?.[1] ?? 'other';
    const acl = this.defined.get(name) ?? aclOf(kind, line);
    this.defined.set(name, acl);
    if (acl.kind !== kind) acl.fault ??= [line, 'this acl already has another type'];
    if (kind === 'url' || kind === 'other')
      acl.fault ??= [
        line,
        'this type of acl cannot be told from the host and port; use dstdomain, dst or port',
      ];
    if (kind !== 'hosts' && kind !== 'ports') return;
    for (const value of words.filter((word) => !word.startsWith('-'))) {
      const cause = addValue(acl, value);
      if (cause) acl.fault ??= [line, cause];
    }
  }

  get(name: string): Acl | undefined {
    return this.defined.get(name.toLowerCase()) ?? WELL_KNOWN.get(name.toLowerCase());
  }
}
