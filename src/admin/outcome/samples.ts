/** A pattern covers many destinations. These are the ones to ask about: a plain one, and each that another rule singles out. */
import type { PageRule } from '../../config/edits.js';
import type { Settings } from '../../config/layers.js';
import { attempt } from '../../net/attempt.js';
import { Destination, parseHost } from '../../net/destination.js';
import { addressWithin } from '../../net/range.js';
import {
  coversPort,
  formatPattern,
  type HostPattern,
  parsePatterns,
  type Pattern,
} from '../../rules/pattern.js';
import { PatternIndex } from '../../rules/pattern-index.js';

export interface Sample {
  readonly destination: Destination;
  /** The pattern that it stands for. */
  readonly text: string;
  /** It stands for the pattern itself, or for one host of a service. */
  readonly isPlain: boolean;
  /** A name that is made up, or one of many, is not looked up. */
  readonly looksUp: boolean;
}

type Ports = Pattern['ports'];

export const MAX_SAMPLES = 150;
/** Lower, so that a full set means that some rule was left out. */
const MAX_WITH_VISITED = 120;
const USUAL_PORTS = [443, 80, 8443];

/** A stored rule may name a service of a later release. */
export function patternsIn(text: string): Pattern[] {
  return attempt(() => parsePatterns(text)) ?? [];
}

function hostWithin(host: HostPattern): string {
  if (host.kind === 'range') return addressWithin(host.range).text;
  return 'name' in host ? host.name.replaceAll('*', 'x') : 'any.invalid';
}

function destinationAt(host: HostPattern, port: number): Destination | undefined {
  const text = hostWithin(host);
  return parseHost(text) ? Destination.of(text, port) : undefined;
}

/** The patterns of the rules and routes with this action. */
function patternsTo(action: PageRule['action'], settings: Settings): Pattern[] {
  return [
    ...settings['page-rules'].filter((rule) => rule.action === action).map(({ pattern }) => pattern),
    ...[...settings.profiles, settings].flatMap((owner) => owner[action] ?? []),
    ...settings.routes.flatMap(({ via, match }) => (via === 'reject' && action === 'block' ? match : [])),
  ].flatMap(patternsIn);
}

const parsed = new WeakMap<Settings, Record<PageRule['action'], Pattern[]>>();

function patternsOf(settings: Settings): Record<PageRule['action'], Pattern[]> {
  const patterns = parsed.get(settings) ?? {
    allow: patternsTo('allow', settings),
    block: patternsTo('block', settings),
  };
  parsed.set(settings, patterns);
  return patterns;
}

/** One of these ports that no narrower rule names, if there is one. Such a rule would hide what holds for the others. */
function plainPort(ports: Ports, named: readonly NonNullable<Ports>[]): number {
  const narrower = named.filter(({ from, to }) => !ports || from > ports.from || to < ports.to);
  const all = [...USUAL_PORTS, ports?.to ?? 1, ...narrower.flatMap(({ from, to }) => [from - 1, to + 1])];
  const own = all.filter((port) => port >= 1 && port <= 65535 && coversPort(ports, port));
  return own.find((port) => !narrower.some((each) => coversPort(each, port))) ?? own[0] ?? 443;
}

function commonPorts(a: Ports, b: Ports): Ports {
  return a && b ? { from: Math.max(a.from, b.from, 1), to: Math.min(a.to, b.to) } : (a ?? b);
}

const nameOf = (name: string): HostPattern => ({ kind: 'name', name, subdomains: true });

/** Where a wildcard may reach into a site, as `ads.*` does at `ads.site.example`. */
function reachInto(wildcard: HostPattern, site: HostPattern): HostPattern[] {
  if (wildcard.kind !== 'wildcard' || !('name' in site)) return [];
  const start = wildcard.name.replace(/\.?\*[^*]*$/, '');
  return start ? [nameOf(`${start}.${site.name.replace(/^\*\./, '')}`.replaceAll('*', 'x'))] : [];
}

/** Hosts that both may match. The plain samples already show a wider rule, unless it holds only on some ports. */
function meetings(own: readonly Pattern[], other: Pattern): HostPattern[] {
  return [
    other.host,
    ...own.flatMap(({ host }) => [
      ...(other.ports ? [host] : []),
      ...reachInto(other.host, host),
      ...reachInto(host, other.host),
    ]),
  ];
}

function matcherOf(patterns: readonly Pattern[]): (destination: Destination) => boolean {
  const index = new PatternIndex(patterns.map((pattern) => ({ pattern })));
  return (destination) => index.matches(destination).length > 0;
}

/** @param visited Hosts that clients have asked for. They stand in for the entries of lists, which are too many to go through. */
export function samplesOf(
  { action, pattern: text }: Pick<PageRule, 'action' | 'pattern'>,
  settings: Settings,
  visited: Iterable<string>,
): Sample[] {
  const own = parsePatterns(text);
  const [first] = own;
  if (!first) return [];
  const { allow, block } = patternsOf(settings);
  const named = [...allow, ...block].flatMap(({ ports }) => ports ?? []);
  const port = plainPort(first.ports, named);
  const isOwn = matcherOf(own);
  const samples = new Map<string, Sample>();

  function add(pattern: Pattern, isPlain: boolean, at = port): void {
    const destination = samples.size < MAX_SAMPLES ? destinationAt(pattern.host, at) : undefined;
    if (!destination || samples.has(destination.toString()) || !isOwn(destination)) return;
    const looksUp = isPlain && own.length === 1 && pattern.host.kind === 'name';
    samples.set(destination.toString(), { destination, text: formatPattern(pattern), isPlain, looksUp });
  }
  const matches = (test: typeof isOwn, host: HostPattern, at: number): boolean => {
    const destination = destinationAt(host, at);
    return destination !== undefined && test(destination);
  };

  for (const pattern of own) add(pattern, true);
  for (const other of action === 'allow' ? block : allow) {
    const ports = commonPorts(first.ports, other.ports);
    if (samples.size === MAX_SAMPLES || (ports && ports.from > ports.to)) continue;
    const hosts = meetings(own, other).filter((host) => matches(isOwn, host, port));
    if (hosts.length === 0) continue;
    const [isOther, at] = [matcherOf([other]), other.ports ? plainPort(ports, named) : port];
    for (const host of hosts) if (matches(isOther, host, at)) add({ host, ports }, false, at);
  }
  for (const host of [...(first.host.kind === 'name' ? [`www.${first.host.name}`] : []), ...visited])
    if (samples.size < MAX_WITH_VISITED && typeof parseHost(host) === 'string')
      add({ host: nameOf(host), ports: first.ports }, false);
  return [...samples.values()];
}
