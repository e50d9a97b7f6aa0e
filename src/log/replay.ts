/** Asks the rules about logged requests, and counts those whose outcome would change. Nothing is looked up. */
import type { LoggedRequest, LogLine } from './log-reader.js';
import { Destination } from '../net/destination.js';
import { describeRule } from '../rules/rule-set.js';
import { blockingRule } from '../daemon/blocking-rule.js';
import type { Parts } from '../daemon/server-settings.js';

/** The requests to one destination that the same rule would now block, or no longer blocks. */
export interface Change {
  readonly destination: string;
  readonly nowBlocked: boolean;
  readonly rule: string;
  count: number;
  /** Users, or else the addresses of clients. */
  readonly people: Set<string>;
}

export const MAX_CHANGES = 100_000;
export const MAX_PEOPLE = 50;
const MAX_REMEMBERED = 100_000;
/** These guards hold only for clients on other hosts. A command behind `run` is one, though it is logged as loopback. */
const REMOTE_GUARD = /^the guard on (?:loopback|the proxy's own port)/;

/** A piece of a line would keep the whole block of the log in memory that it was cut from. */
const copyOf = (text: string): string => Buffer.from(text).toString();

function isLocal({ client, blockedBy }: LoggedRequest): boolean {
  if (blockedBy !== undefined && REMOTE_GUARD.test(blockedBy)) return false;
  return client === undefined || client.startsWith('127.') || client === '::1';
}

export class Replay {
  requests = 0;
  changed = 0;
  unreadable = 0;
  /** Changed requests beyond `MAX_CHANGES`. */
  unlisted = 0;
  readonly changes = new Map<string, Change>();
  /** The rule that blocks, or `null` for none. Most lines of a log repeat an earlier one. */
  private readonly verdicts = new Map<string, string | null>();

  constructor(
    private readonly parts: Pick<Parts, 'policy' | 'routing' | 'profiles'>,
    private readonly checksSni: boolean,
  ) {}

  add(line: LogLine): void {
    if (line === 'other') return;
    if (line === 'unreadable') return void this.unreadable++;
    let rule;
    try {
      rule = this.ruleFor(line);
    } catch {
      return void this.unreadable++;
    }
    this.requests++;
    const changedBy = rule === null ? line.blockedBy : line.blockedBy === undefined ? rule : undefined;
    if (changedBy !== undefined) this.count(line, rule !== null, changedBy);
  }

  /** Throws if the line's destination is not valid. */
  private ruleFor(line: LoggedRequest): string | null {
    if (this.checksSni && line.blockedBy?.startsWith('--check-sni')) return line.blockedBy;
    const { profiles } = this.parts;
    const time = profiles?.hasHours ? Date.parse(line.time) || undefined : undefined;
    const inForce = profiles?.inForce({ user: line.user, address: line.client }, undefined, time) ?? [];
    const local = isLocal(line);
    const serverName = this.checksSni ? line.serverName : undefined;
    const key = [line.destination, line.address, serverName, local, ...inForce].join(' ');
    let verdict = this.verdicts.get(key);
    if (verdict !== undefined) return verdict;

    const destination = Destination.parse(line.destination);
    const ask = (asked: Destination, address?: string): ReturnType<typeof blockingRule> =>
      blockingRule(this.parts, asked, { local, profiles: inForce }, address);
    const rule =
      ask(destination, line.address) ??
      (serverName === undefined ? undefined : ask(Destination.of(serverName, destination.port)));
    verdict = rule ? describeRule(rule) : null;
    if (this.verdicts.size >= MAX_REMEMBERED) this.verdicts.clear();
    this.verdicts.set(key, verdict);
    return verdict;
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
    const person = user ?? client ?? 'unix';
    if (change.people.size <= MAX_PEOPLE && !change.people.has(person)) change.people.add(copyOf(person));
  }
}
