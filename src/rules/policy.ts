import { type Address, isUnspecified, LOOPBACK_4, LOOPBACK_6 } from '../net/address.js';
import { ANY_PORT, Destination, isLocalhost } from '../net/destination.js';
import { FORWARD } from '../net/listener.js';
import type { ListenerTable } from '../net/listener-table.js';
import { contains, formatRange, type Range } from '../net/range.js';
import { decisionWithProfiles } from './profile-rules.js';
import { NO_PROFILES } from './profiles.js';
import { decisionOf, type Match, Step } from './precedence.js';
import type { Decision, Rule } from './rule.js';
import type { RuleSet } from './rule-set.js';
import { LOCAL_ONLY, privateRangeOf } from './special-ranges.js';

export interface PolicyOptions {
  /** Those that hold for everyone. */
  readonly rules: RuleSet;
  /** By the profile's name. */
  readonly profileRules?: ReadonlyMap<string, RuleSet>;
  readonly own: ListenerTable;
  readonly blockPrivate: boolean;
  /** Load balancers whose PROXY header is believed. */
  readonly balancers: readonly Range[];
  readonly ignoresForwards?: boolean;
  /** Profiles whose rules do not count. */
  readonly leftOut?: readonly string[];
}

/** The first of a name's aliases that is blocked. */
export interface BlockedAlias {
  readonly alias: string;
  readonly rule: Rule;
  readonly overridden: readonly Rule[];
}

/** The rules that name the host. So `*`, a port alone and `--allow-only` are left out. */
function naming(rules: RuleSet, destination: Destination): Match[] {
  return rules.matches(destination).filter(({ pattern }) => pattern.host.kind !== 'any');
}

const isException = ({ step }: Match): boolean => step === Step.exception;

function overrule(decision: Decision, text: string, source = 'built-in'): Decision {
  return {
    allowed: false,
    rule: { action: 'block', text, source },
    overridden: decision.rule ? [decision.rule] : [],
  };
}

/** Only an `--allow` aimed inside a guarded range opens it; one for `0.0.0.0/0` was not meant to. */
function opens(matches: readonly Match[], guarded: Range): boolean {
  return matches.some(({ rule, step, pattern: { host } }) => {
    return (
      rule.action === 'allow' &&
      step === Step.hostFlag &&
      host.kind === 'range' &&
      host.range.prefix >= guarded.prefix
    );
  });
}

function unopenedGuard(address: Address, matches: readonly Match[]): Range | undefined {
  return LOCAL_ONLY.find((range) => contains(range, address) && !opens(matches, range));
}

/**
 * The user's rules together with the guards that always hold. `local` says whether the client is on this
 * machine, and `profiles` names those in force for it. This is one part of a verdict, so only routing/ asks it.
 */
export class Policy {
  constructor(private readonly options: PolicyOptions) {}

  /** The same, but for the guard on the ports of forwards. */
  ignoringForwards(): Policy {
    return new Policy({ ...this.options, ignoresForwards: true });
  }

  /** The same, as if that profile had no rules. */
  without(profile: string): Policy {
    return new Policy({ ...this.options, leftOut: [...(this.options.leftOut ?? []), profile] });
  }

  /** Whether what a name resolves to can change the decision for a local client. */
  needsAddresses(port: number, profiles: readonly string[] = NO_PROFILES): boolean {
    const { rules, blockPrivate, balancers, own } = this.options;
    const isClosed = own
      .onPort(port)
      .some((each) => each.transport === 'tcp' && each.reachableBy === 'nobody');
    const blocks = [rules, ...this.rulesOf(profiles)].some((each) => each.blocksAddresses(port));
    return blocks || blockPrivate || (balancers.length > 0 && port !== ANY_PORT) || isClosed;
  }

  /** All that can be decided without a look-up. */
  check(destination: Destination, local: boolean, profiles: readonly string[] = NO_PROFILES): Decision {
    const { rules } = this.options;
    const decision =
      profiles.length === 0
        ? rules.check(destination)
        : decisionWithProfiles(
            rules.matches(destination),
            this.rulesOf(profiles).map((each) => each.matches(destination)),
          );
    const address = destination.address ?? (isLocalhost(destination.host) ? LOOPBACK_4 : undefined);
    if (!decision.allowed || !address) return decision;
    const byAddress = this.checkAddress(address, destination.port, local, profiles);
    if (byAddress.allowed) return decision;
    return { ...byAddress, overridden: decision.rule ? [decision.rule] : byAddress.overridden };
  }

  /** Whether a block list could block the name by one of its aliases. */
  needsAliases(destination: Destination, profiles: readonly string[]): boolean {
    const hasLists = [this.options.rules, ...this.rulesOf(profiles)].some((each) => each.hasBlockLists);
    return hasLists && !this.isAllowedByName(destination, profiles);
  }

  /** An allow that names the asked host lifts any block of an alias, and an `@@` line that of the lists beside it. */
  checkAliases(
    destination: Destination,
    aliases: readonly string[],
    profiles: readonly string[],
  ): BlockedAlias | undefined {
    for (const alias of aliases) {
      const target =
        destination.port === ANY_PORT
          ? Destination.ofName(alias)
          : Destination.of(alias, destination.port || 1);
      const { allowed, rule, overridden } = this.decideBy(profiles, (rules) => {
        const matches = naming(rules, target);
        const isExcepted = matches.length > 0 && naming(rules, destination).some(isException);
        return isExcepted ? matches.filter(({ step }) => step !== Step.blockList) : matches;
      });
      if (allowed || !rule) continue;
      return this.isAllowedByName(destination, profiles) ? undefined : { alias, rule, overridden };
    }
    return undefined;
  }

  checkAddress(
    address: Address,
    port: number,
    local: boolean,
    profiles: readonly string[] = NO_PROFILES,
  ): Decision {
    const { rules, own, balancers, ignoresForwards } = this.options;
    // Only everyone's rules can open a guard.
    const matches = rules.addressMatches(address, port);
    const decision =
      profiles.length === 0
        ? decisionOf(matches)
        : decisionWithProfiles(
            matches,
            this.rulesOf(profiles).map((each) => each.addressMatches(address, port)),
          );
    if (!decision.allowed) return decision;
    // A device dials the address of a name itself, so the guards on this machine have nothing to keep.
    if (port === ANY_PORT) return this.checkPrivate(address, matches, decision);
    const found = own.find(address, port);
    const ours = ignoresForwards && found?.kind === FORWARD.kind ? undefined : found;
    if (ours?.reachableBy === 'nobody') return overrule(decision, `the guard on the ${ours.kind} port`);
    const guarded = local && !isUnspecified(address) ? undefined : unopenedGuard(address, matches);
    if (!local) {
      if (ours) return overrule(decision, "the guard on the proxy's own port");
      if (guarded) return overrule(decision, 'the guard on loopback and link-local addresses');
    }
    // Dialling 0.0.0.0 or :: reaches loopback, so the rules for loopback hold for them too.
    if (guarded && isUnspecified(address)) {
      const asLoopback = this.checkAddress(
        address.family === 4 ? LOOPBACK_4 : LOOPBACK_6,
        port,
        true,
        profiles,
      );
      if (!asLoopback.allowed) return asLoopback;
    }
    const trusted = balancers.filter((range) => contains(range, address));
    if (trusted.length > 0 && !trusted.some((range) => opens(matches, range))) {
      return overrule(decision, 'the guard on load balancers', '--proxy-protocol');
    }
    return this.checkPrivate(address, matches, decision);
  }

  isAllowedByName(destination: Destination, profiles: readonly string[]): boolean {
    const { rule } = this.decideBy(profiles, (rules) =>
      naming(rules, destination).filter((match) => !isException(match)),
    );
    return rule?.action === 'allow';
  }

  private checkPrivate(address: Address, matches: readonly Match[], decision: Decision): Decision {
    const allowedByUser = matches.some(
      ({ rule, step, list }) =>
        rule.action === 'allow' && (step === Step.hostFlag || (step === Step.allowList && !list?.isFromPage)),
    );
    const privateRange = this.options.blockPrivate && !allowedByUser ? privateRangeOf(address) : undefined;
    return privateRange
      ? overrule(decision, `--block-private: ${formatRange(privateRange)}`, '--block-private')
      : decision;
  }

  private decideBy(profiles: readonly string[], matchesOf: (rules: RuleSet) => Match[]): Decision {
    return decisionWithProfiles(matchesOf(this.options.rules), this.rulesOf(profiles).map(matchesOf));
  }

  private rulesOf(profiles: readonly string[]): RuleSet[] {
    const found = [];
    for (const name of profiles) {
      const rules = this.options.profileRules?.get(name);
      if (rules && !this.options.leftOut?.includes(name)) found.push(rules);
    }
    return found;
  }
}
