/** Puts logged requests to `decide`, and counts those whose outcome would change. Nothing is looked up. */
import { parseAddresses } from '../dns/resolver.js';
import { parseSystemAddress } from '../net/address.js';
import { personOf } from '../net/client.js';
import { Destination, splitAuthority } from '../net/destination.js';
import type { ListenerPort } from '../net/listener.js';
import { copyOf } from '../net/text.js';
import { type Asker, notAdmitted } from '../routing/asker.js';
import { parseQueryName } from '../routing/explain-input.js';
import { clientPorts, type ProxyModel } from '../routing/model.js';
import { namesUpstream } from '../routing/name-routes.js';
import type { Question, Verdict } from '../routing/verdict.js';
import { describeRule } from '../rules/rule-set.js';
import { WallClock } from '../rules/wall-clock.js';
import { systemOffsets } from '../rules/zones/system-zone.js';
import type { LoggedRequest, LogLine } from './log-reader.js';

/** The requests to one destination that the same rule would now block, or no longer blocks. */
export interface Change {
  readonly destination: string;
  readonly nowBlocked: boolean;
  readonly rule: string;
  count: number;
  /** Users, or else devices as `personOf` has them, or else the addresses of clients. */
  readonly people: Set<string>;
}

export const MAX_CHANGES = 100_000;
export const MAX_PEOPLE = 50;
const MAX_REMEMBERED = 100_000;
const BY_REJECT = 'a route to reject';
/** These guards hold only for clients on other hosts. A command behind `run` is one, though it is logged as loopback. */
const REMOTE_GUARD = /^the guard on (?:loopback|the proxy's own port)/;

const hasHelloFault = ({ blockedBy }: LoggedRequest): boolean =>
  blockedBy?.startsWith('--check-sni') === true;

function isLocal({ client, blockedBy }: LoggedRequest): boolean {
  if (blockedBy !== undefined && REMOTE_GUARD.test(blockedBy)) return false;
  return client === undefined || client.startsWith('127.') || client === '::1';
}

/** Throws if the line's destination is not valid. */
function questionOf(line: LoggedRequest, asker: Asker): Question {
  const { host = '', port = -1 } = splitAuthority(line.destination) ?? {};
  // Only the peer of a BIND can have no port.
  const use = port === 0 ? 'bind' : line.use;
  return {
    asker,
    destination: Destination.ofPeer(host, port),
    use,
    // A spread that adds keys is slow.
    aliases: undefined,
    address: undefined,
    serverName: line.serverName === undefined ? undefined : Destination.of(line.serverName, port || 1),
    helloFault: hasHelloFault(line) ? 'the TLS hello could not be read' : undefined,
    dialled: line.safeSearch,
  };
}

function verdictOnRequest({ router, upstreams }: ProxyModel, line: LoggedRequest, asker: Asker): Verdict {
  const question = questionOf(line, asker);
  const verdict = router.decide(question);
  // Behind an upstream, the name would not be looked up here.
  if ((line.address ?? line.alias) === undefined || !upstreams.mayGoDirect(verdict.route.via)) return verdict;
  const aliases = line.alias === undefined ? undefined : [line.alias];
  return router.decide({ ...question, aliases, address: parseSystemAddress(line.address ?? '') });
}

/** Throws if the line's name is not valid. */
function verdictOnQuery({ router }: ProxyModel, line: LoggedRequest, asker: Asker): Verdict {
  const question: Question = { asker, destination: parseQueryName(line.destination), use: 'name' };
  const verdict = router.decide(question);
  if (verdict.blocked || namesUpstream(verdict.route)) return verdict;
  const aliases = line.alias === undefined ? [] : [line.alias];
  const addresses = parseAddresses(line.address === undefined ? [] : [line.address]);
  return router.decideAnswer(question, aliases, addresses) ?? verdict;
}

export class Replay {
  requests = 0;
  changed = 0;
  unreadable = 0;
  /** Lines of ours that tell of no attempt. */
  otherLines = 0;
  /** Changed requests beyond `MAX_CHANGES`. */
  unlisted = 0;
  /** Requests that would change only on some ports or in some groups, where the log does not say which were the client's. */
  undecided = 0;
  /** Requests that were judged by a time with no zone, which is taken for that of this process. */
  zoneless = 0;
  readonly changes = new Map<string, Change>();
  /** The rule that blocks, or `null` for none. Most lines of a log repeat an earlier one. */
  private readonly verdicts = new Map<string, string | null>();
  /** By the kind of listener. */
  private readonly ports = new Map<string, readonly ListenerPort[]>();
  private readonly logClock = new WallClock({ name: 'local', offsetAt: systemOffsets() });

  constructor(private readonly model: ProxyModel) {}

  add(line: LogLine): void {
    if (line === 'other') return void this.otherLines++;
    if (line === 'unreadable') return void this.unreadable++;
    let rules;
    try {
      rules = this.askersOf(line).map((asker) => this.ruleFor(line, asker));
    } catch {
      return void this.unreadable++;
    }
    this.requests++;
    if (this.model.router.profiles?.hasHours && !line.time.endsWith('Z')) this.zoneless++;
    const changed = rules.filter((rule) => (rule === null) !== (line.blockedBy === undefined));
    if (line.isBeyondRules || changed.length === 0) return;
    if (changed.length < rules.length) this.undecided++;
    else this.count(line, line.blockedBy === undefined, changed[0] ?? line.blockedBy ?? '');
  }

  private timeOf({ time }: LoggedRequest): number {
    const local = time.endsWith('Z') ? NaN : Date.parse(`${time}Z`);
    return Number.isNaN(local) ? Date.parse(time) : this.logClock.fromLocal(local);
  }

  /** Those on which a client with an address can have come in, as far as that makes a difference. */
  private portsOf(kind: string): readonly ListenerPort[] {
    let ports = this.ports.get(kind);
    if (ports) return ports;
    const { model } = this;
    ports = model.router.profiles?.usesPorts ? clientPorts(model, kind).filter((port) => port !== null) : [];
    if (ports.length === 0) ports = [null];
    this.ports.set(kind, ports);
    return ports;
  }

  /** No log has a user's groups, so these stand for all that they may have been: none, each alone, and all. */
  private groupsOf({ user }: LoggedRequest): (string[] | undefined)[] {
    const { router, mayHaveGroups } = this.model;
    const all = user !== undefined && mayHaveGroups?.(user) ? (router.profiles?.groups ?? []) : [];
    return [undefined, ...all.map((group) => [group]), ...(all.length > 1 ? [all] : [])];
  }

  /** One for each port that the client may have come in on, and for the groups that it may have been in. */
  private askersOf(line: LoggedRequest): Asker[] {
    const { profiles } = this.model.router;
    const { listener = line.client === undefined ? null : undefined } = line;
    const blockedBy = line.blockedBy ?? line.wouldBeBlockedBy;
    const time = profiles?.hasHours || profiles?.hasOverrides ? this.timeOf(line) || undefined : undefined;
    const ports = listener === undefined ? this.portsOf(line.listenerKind) : [listener];
    const askers: Asker[] = [];
    for (const groups of this.groupsOf(line)) {
      const client = { user: line.user, groups, address: line.client, local: isLocal(line) };
      for (const port of ports) askers.push(notAdmitted(client, port, profiles, time));
    }
    // A block by a profile shows that this one was in force.
    const fitting = askers.filter((each) =>
      each.profiles.some((name) => blockedBy?.endsWith(` profile ${name}`)),
    );
    return fitting.length > 0 ? fitting : askers;
  }

  private ruleFor(line: LoggedRequest, asker: Asker): string | null {
    const { destination, alias, address, serverName, use, blockedBy } = line;
    const facts = [
      destination,
      alias,
      address,
      serverName,
      line.safeSearch,
      use,
      hasHelloFault(line),
      blockedBy === BY_REJECT,
    ];
    const key = [...facts, asker.client.local, ...asker.profiles].join('\n');
    let rule = this.verdicts.get(key);
    if (rule !== undefined) return rule;
    rule = this.decide(line, asker);
    if (this.verdicts.size >= MAX_REMEMBERED) this.verdicts.clear();
    this.verdicts.set(key, rule);
    return rule;
  }

  private decide(line: LoggedRequest, asker: Asker): string | null {
    const { blocked, route } = (line.use === 'name' ? verdictOnQuery : verdictOnRequest)(
      this.model,
      line,
      asker,
    );
    if (blocked) return describeRule(blocked.rule);
    // A pool that fell back on `reject` may do so again. A query goes through none.
    const mayReject = line.use !== 'name' && this.model.upstreams.mayReject(route.via);
    return line.blockedBy === BY_REJECT && mayReject ? BY_REJECT : null;
  }

  private count({ destination, user, client }: LoggedRequest, nowBlocked: boolean, rule: string): void {
    this.changed++;
    const key = [destination, nowBlocked, rule].join(' ');
    let change = this.changes.get(key);
    if (!change) {
      if (this.changes.size >= MAX_CHANGES) return void this.unlisted++;
      change = {
        destination: copyOf(destination),
        nowBlocked,
        rule: copyOf(rule),
        count: 0,
        people: new Set(),
      };
      this.changes.set(key, change);
    }
    change.count++;
    const device = this.model.router.devices?.nameOf(client);
    const person = user ?? (device ? personOf({ user, device, address: client }) : (client ?? 'unix'));
    if (change.people.size <= MAX_PEOPLE && !change.people.has(person)) change.people.add(copyOf(person));
  }
}
