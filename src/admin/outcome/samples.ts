/** A pattern covers many destinations. These are the ones to ask about: a plain one, and each that another rule singles out. */
import type { PageRule } from '../../config/edits.js';
import type { Settings } from '../../config/layers.js';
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
import { RuleSet } from '../../rules/rule-set.js';

export interface Sample {
  readonly destination: Destination;
  /** The pattern that it stands for. */
  readonly text: string;
  /** It stands for the pattern itself, or for one host of a service. */
  readonly isPlain: boolean;
  /** A name that is made up, or one of many, is not looked up. */
  readonly looksUp: boolean;
}

const MAX_SAMPLES = 150;
const USUAL_PORTS = [443, 80, 8443];

/** A stored rule may name a service of a later release. */
export function patternsIn(text: string): Pattern[] {
  try {
    return parsePatterns(text);
  } catch {
    return [];
  }
}

function hostWithin(host: HostPattern): string {
  if (host.kind === 'range') return addressWithin(host.range).text;
  return 'name' in host ? host.name.replaceAll('*', 'x') : 'any.invalid';
}

function destinationAt(host: HostPattern, port: number): Destination | undefined {
  const text = hostWithin(host);
  return parseHost(text) ? Destination.of(text, port) : undefined;
}

/** The patterns of the rules and routes that work against a rule with this action. */
function opposing(settings: Settings, action: PageRule['action']): Pattern[] {
  const other = action === 'allow' ? 'block' : 'allow';
  return [
    ...settings['page-rules'].filter((rule) => rule.action === other).map(({ pattern }) => pattern),
    ...[...settings.profiles, settings].flatMap((owner) => owner[other] ?? []),
    ...settings.routes.flatMap(({ via, match }) => (via === 'reject' && action === 'allow' ? match : [])),
  ].flatMap(patternsIn);
}

/** One of its ports that no other rule names, if there is one. */
function plainPort({ ports }: Pattern, named: readonly NonNullable<Pattern['ports']>[]): number {
  const all = [...USUAL_PORTS, ports?.to ?? 1, ...named.flatMap(({ from, to }) => [from - 1, to + 1])];
  const own = all.filter((port) => port >= 1 && port <= 65535 && coversPort(ports, port));
  return own.find((port) => !named.some((each) => coversPort(each, port))) ?? own[0] ?? 443;
}

function commonPorts(a: Pattern['ports'], b: Pattern['ports']): Pattern['ports'] {
  return a && b ? { from: Math.max(a.from, b.from, 1), to: Math.min(a.to, b.to) } : (a ?? b);
}

/** @param visited Hosts that clients have asked for. They stand in for the entries of lists, which are too many to go through. */
export function samplesOf(
  { action, pattern: text }: Pick<PageRule, 'action' | 'pattern'>,
  settings: Settings,
  visited: Iterable<string>,
): Sample[] {
  const [own, others] = [parsePatterns(text), opposing(settings, action)];
  const rule = new RuleSet({ page: [{ action, pattern: text }] });
  const samples = new Map<string, Sample>();
  const [first] = own;
  if (!first) return [];
  const port = plainPort(
    first,
    others.flatMap(({ ports }) => ports ?? []),
  );

  function add(pattern: Pattern, isPlain: boolean, at = port): void {
    const destination = samples.size < MAX_SAMPLES ? destinationAt(pattern.host, at) : undefined;
    if (!destination || samples.has(destination.toString()) || !rule.check(destination).rule) return;
    const looksUp = isPlain && own.length === 1 && pattern.host.kind === 'name';
    samples.set(destination.toString(), { destination, text: formatPattern(pattern), isPlain, looksUp });
  }
  const addName = (name: string): void =>
    add({ host: { kind: 'name', name, subdomains: true }, ports: first.ports }, false);

  for (const pattern of own) add(pattern, true);
  for (const other of others) {
    const ports = commonPorts(first.ports, other.ports);
    const at = coversPort(ports, port) ? port : Math.max(1, ports?.from ?? 1);
    if (ports && ports.from > ports.to) continue;
    add({ host: other.host, ports }, false, at);
    // The other rule is the wider one, but only on some ports.
    for (const { host } of at === port ? [] : own) {
      const destination = destinationAt(host, at);
      if (destination && new PatternIndex([{ pattern: other }]).matches(destination).length > 0)
        add({ host, ports }, false, at);
    }
  }
  if (first.host.kind === 'name') addName(`www.${first.host.name}`);
  for (const host of visited) if (typeof parseHost(host) === 'string') addName(host);
  return [...samples.values()];
}
