/**
 * Squid's config, or some lines of it. Where `http_access` asks for more than hosts and ports, the list allows less
 * or has a fault. Only who the clients are, and methods that are denied, are left aside, with a remark.
 */
import { bracketed } from '../../net/address.js';
import { quote } from '../../net/text.js';
import { denial, readHosts } from './entries.js';
import type { HostLine, OnFault, OnRemark } from './lines.js';
import { type Acl, Acls, type PortRange } from './squid-acls.js';

const DIRECTIVE = /^[a-z][a-z\d_]+\s/;
const ALLOWING_NAME = /(?<!dis|not?_?)allow|white|permit|(?<!un)trust|good|unblock|(?<!un)approved/;
const DENYING_NAME =
  /block|den[yi]|black|(?:^|_)(?:bad|ban|ads(?:_|$)|not?_)|forbid|disallow|notallow|malware|restrict|un(?:trust|approv)/;
const ALL_PORTS: readonly PortRange[] = [[1, 65535]];
/** A list cannot tell a tunnel from a plain request, so this port stands for the plain ones. */
const PLAIN_PORTS: readonly PortRange[] = [[80, 80]];
const MAX_PORT_RANGES = 100;
const MAX_ENTRIES = 1_000_000;

/** An `http_access` line. All of its conditions must hold. */
interface Access {
  readonly line: HostLine;
  readonly allows: boolean;
  readonly conditions: readonly { readonly name: string; readonly acl: Acl; readonly negated: boolean }[];
}

export const isSquid = (lines: readonly HostLine[]): boolean =>
  lines.some(({ text }) => /^(?:acl|http_access)\s/.test(text));

const isAccessLine = ({ text }: HostLine): boolean => /^http_access\s/.test(text);

export const hasSquidRules = (lines: readonly HostLine[]): boolean => lines.some(isAccessLine);

function without(ranges: readonly PortRange[], holes: readonly PortRange[]): readonly PortRange[] {
  return holes.reduce(
    (left, [start, end]) =>
      left
        .flatMap(([from, to]): PortRange[] => [
          [from, Math.min(to, start - 1)],
          [Math.max(from, end + 1), to],
        ])
        .filter(([from, to]) => from <= to),
    ranges,
  );
}

function portsOf({ allows, conditions }: Access): readonly PortRange[] {
  return conditions.reduce((left, { acl, negated }) => {
    if (acl.kind === 'ports') return without(left, negated ? acl.ports : without(ALL_PORTS, acl.ports));
    // A tunnel that is allowed could carry plain requests too.
    if (acl.kind !== 'tunnel' || (allows && !negated)) return left;
    return without(left, negated ? without(ALL_PORTS, PLAIN_PORTS) : PLAIN_PORTS);
  }, ALL_PORTS);
}

const hostsOf = ({ conditions }: Access, negated: boolean): string[][] =>
  conditions
    .filter((each) => each.acl.kind === 'hosts' && each.negated === negated)
    .map(({ acl }) => acl.hosts);

const namesOf = ({ conditions }: Access, ...kinds: Acl['kind'][]): string[] =>
  conditions.filter(({ acl }) => kinds.includes(acl.kind)).map(({ name }) => name);

function onPorts(hosts: readonly string[], ports: readonly PortRange[]): readonly string[] {
  if (ports === ALL_PORTS) return hosts;
  const bare = hosts.filter((host) => !/^(?:[^:]*|.*\]):[\d-]+$/.test(host));
  return bare.flatMap((host) =>
    ports.map(
      ([from, to]) => `${host.startsWith('[') ? host : bracketed(host)}:${from}${to > from ? `-${to}` : ''}`,
    ),
  );
}

function readAccess(line: HostLine, acls: Acls, onFault: OnFault): Access[] {
  const [, action, ...names] = line.text.split(/\s+/);
  const conditions = names.flatMap((name) => {
    const acl = acls.get(name.replace(/^!/, ''));
    return acl ? [{ name, acl, negated: name.startsWith('!') }] : [];
  });
  if ((action === 'allow' || action === 'deny') && names.length > 0 && conditions.length === names.length)
    return [{ line, allows: action === 'allow', conditions }];
  onFault(line, 'http_access needs allow or deny, and acls that this file defines');
  return [];
}

/** With no `http_access`, only its name tells what an acl is for. */
function impliedAccess(acls: Acls, onFault: OnFault): Access[] {
  const all = [...acls.defined].flatMap(([name, acl]) => {
    const allows = ALLOWING_NAME.test(name) || !DENYING_NAME.test(name);
    const isAboutHosts = acl.kind === 'hosts' || acl.kind === 'url';
    return acl.line && isAboutHosts
      ? [{ name, line: acl.line, allows, conditions: [{ name, acl, negated: false }] }]
      : [];
  });
  const allowing = all.filter(({ allows }) => allows);
  const unclear = allowing.length > 1 && allowing.find(({ name }) => !ALLOWING_NAME.test(name));
  if (unclear) onFault(unclear.line, 'of several acls, say which are allowed, with: http_access allow NAME');
  return [...all.filter(({ allows }) => !allows), ...allowing];
}

/** Why a rule cannot be put into a list of hosts. */
function faultOf(access: Access): Acl['fault'] {
  const { line, allows, conditions } = access;
  const hosts = hostsOf(access, false);
  if (allows && (hosts.length > 1 || (hosts.length === 1 && namesOf(access, 'method').length > 0)))
    return [line, 'this rule allows only a part of what its hosts serve'];
  if (conditions.length > 20 || conditions.some(({ acl }) => acl.ports.length > MAX_PORT_RANGES))
    return [line, 'this rule has too many conditions or ports'];
  return conditions.find(({ acl }) => acl.fault)?.acl.fault;
}

function remarkOnIgnored(access: Access, onRemark: OnRemark): void {
  const names = namesOf(access, 'client', 'method');
  // Squid's own pages have no counterpart here.
  if (names.length > 0 && !names.includes('manager'))
    onRemark(
      access.line,
      `the condition ${quote(names.join(' '))} is ignored, so more may pass than in Squid`,
    );
}

/** The first rule that matches decides. A denial that no allow follows can therefore be left out. */
function entriesOf(rules: readonly Access[], onFault: OnFault, onRemark: OnRemark): string[] {
  const entries: (readonly string[])[] = [];
  let denied: (readonly string[])[] = [];
  /** After `deny !NAME`, nothing else is left to allow. */
  let remaining: string[] | undefined;
  let clients: string | undefined;
  /** The rules so far that keep more out in Squid than here. */
  const stricter: Access[] = [];
  let count = 0;

  for (const access of rules) {
    const fault = faultOf(access);
    if (fault) {
      onFault(...fault);
      continue;
    }
    const [[hosts], excluded, ports] = [
      hostsOf(access, false),
      hostsOf(access, true).flat(),
      portsOf(access),
    ];
    if ((count += ((hosts ?? remaining)?.length ?? 1) * ports.length + excluded.length) > MAX_ENTRIES) {
      onFault(access.line, 'the rules make more than a million entries');
      break;
    }
    if (!access.allows) {
      const holdsForAll = namesOf(access, 'client', 'method').length === 0;
      if (hosts) denied.push(onPorts(hosts, ports));
      else if (excluded.length > 0) remaining = remaining ? commonTo(remaining, excluded) : excluded;
      else if (holdsForAll && ports === ALL_PORTS) break;
      else if (holdsForAll) denied.push(onPorts(['*'], ports));
      else stricter.push(access);
      continue;
    }
    const allowed = hosts && remaining ? commonTo(hosts, remaining) : (hosts ?? remaining);
    if (!allowed) continue;
    const who = String(namesOf(access, 'client').sort());
    if (hosts && who !== (clients ??= who))
      onFault(
        access.line,
        'these hosts are for other clients than those above; keep only the rules that are meant',
      );
    entries.push([...denied.flat(), ...excluded].map(denial), onPorts(allowed, ports));
    denied = [];
    for (const each of [...stricter.splice(0), access]) remarkOnIgnored(each, onRemark);
  }
  return [...new Set(entries.flat())];
}

function commonTo(some: readonly string[], others: readonly string[]): string[] {
  const known = new Set(others);
  return some.filter((entry) => known.has(entry));
}

export function readSquid(lines: readonly HostLine[], onFault: OnFault, onRemark: OnRemark): string[] {
  const acls = new Acls();
  for (const line of lines) if (/^acl\s/.test(line.text)) acls.add(line, line.text.split(/\s+/).slice(1));
  const written = lines.filter(isAccessLine).flatMap((line) => readAccess(line, acls, onFault));
  const last = written.at(-1);
  // When no rule matches, Squid does the opposite of the last one.
  const rules = last
    ? [...written, { ...last, allows: !last.allows, conditions: [] }]
    : impliedAccess(acls, onFault);
  const entries = entriesOf(rules, onFault, onRemark);

  for (const line of lines.filter(({ text }) => /^include\s/.test(text))) {
    // Debian's config includes a folder that comes with no rules.
    if (/^include\s+\/etc\/squid\/conf\.d\/\*/.test(line.text))
      onRemark(line, 'these files are not read; if they have rules, put their lines here');
    else onFault(line, 'another file may deny hosts; put its lines here');
  }
  const plain = lines.filter(({ text }) => !DIRECTIVE.test(text)).flatMap((line) => readHosts(line, onFault));
  const start = lines.find((line) => isSquid([line]));
  if (start && entries.length === 0)
    onFault(
      start,
      "these lines of Squid's allow no host by a dstdomain or dst acl; to deny hosts, use --block-list instead",
    );
  return [...entries, ...plain];
}
