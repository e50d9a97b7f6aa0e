import type { Connector, DialContext, Outbound } from '../connectors/connector.js';
import type { LocalNames } from '../dns/local-names.js';
import type { Resolved } from '../dns/resolver.js';
import { TRANSPARENT } from '../net/listener.js';
import type { DeviceNames } from '../net/devices.js';
import { ListenerTable } from '../net/listener-table.js';
import type { Range } from '../net/range.js';
import { Policy } from '../rules/policy.js';
import type { Profiles } from '../rules/profiles.js';
import { routeFinder, type RouteRule } from '../rules/route-finder.js';
import { RuleSet } from '../rules/rule-set.js';
import type { Asker } from './asker.js';
import { Blocked } from './blocked.js';
import { decide, type Grounds, onlyReports } from './decide.js';
import { withNameRoutes } from './name-routes.js';
import { type SafeSearchScope, toRestrictedHost } from './safe-search.js';
import type { Question, Route, Verdict } from './verdict.js';

/** The ways out that routes can name. */
export interface Exits {
  /** For what matches no route. */
  readonly defaultName: string;
  connector(name: string): Connector;
  readonly carries: Grounds['carries'];
  readonly mayGoDirect: Grounds['mayGoDirect'];
}

/** What is left out is off. */
export interface RouterOptions {
  readonly own?: ListenerTable;
  /** Those that hold for everyone. */
  readonly rules?: RuleSet | undefined;
  readonly profiles?: Profiles | undefined;
  readonly devices?: DeviceNames | undefined;
  /** By the profile's name. */
  readonly profileRules?: ReadonlyMap<string, RuleSet>;
  readonly routes?: readonly RouteRule<string>[];
  readonly localNames?: LocalNames;
  readonly blockPrivate?: boolean;
  readonly balancers?: readonly Range[];
  readonly checksAliases?: boolean;
  readonly checksHellos?: boolean;
  readonly deniesCanaries?: boolean;
  readonly safeSearch?: SafeSearchScope | undefined;
  /** With it, `rules` and `profileRules` only report. It has the allows that open guards. */
  readonly enforcedRules?: RuleSet | undefined;
  /** By the profile's name. For that profile's rules, it counts in place of `enforcedRules`. */
  readonly reportOnly?: ReadonlyMap<string, boolean>;
}

/** Changes how a route is dialled, as for TLS to the origin or a BIND. */
export type Adapt = (routed: Connector, route: Route) => Connector;

/** One connector for every destination. */
export function onlyExit(connector: Connector): Exits {
  return { defaultName: 'direct', connector: () => connector, carries: () => false, mayGoDirect: () => true };
}

/** The rules and routes of one config. It gives verdicts, and dials by them. */
export class Router {
  readonly profiles: Profiles | undefined;
  /** Only while some device has a name. */
  readonly devices: DeviceNames | undefined;
  readonly localNames: LocalNames | undefined;
  private readonly grounds: Grounds;

  constructor(
    private readonly exits: Exits,
    options: RouterOptions = {},
  ) {
    const { own = new ListenerTable(), rules = new RuleSet({}), profileRules, enforcedRules } = options;
    const { routes = [], blockPrivate = false, balancers = [], checksHellos = false } = options;
    const { reportOnly = new Map<string, boolean>() } = options;
    const enforcedProfiles = new Map(
      [...(profileRules ?? [])].filter(([name]) => reportOnly.get(name) === false),
    );
    const findRoute = routeFinder(routes);
    const otherwise: Route = { via: exits.defaultName, match: null };
    const hasRules = [rules, ...(profileRules?.values() ?? [])].some(({ isEmpty }) => !isEmpty);
    this.profiles = options.profiles;
    this.devices = options.devices;
    this.localNames = options.localNames;
    this.grounds = {
      policy: new Policy({ rules, profileRules, own, blockPrivate, balancers }),
      guards:
        enforcedRules &&
        new Policy({ rules: enforcedRules, profileRules: enforcedProfiles, own, blockPrivate, balancers }),
      reportOnly,
      findRoute: withNameRoutes(
        (destination, profiles) => findRoute(destination, profiles) ?? otherwise,
        () => own.portsOf(TRANSPARENT.kind),
        this.localNames,
      ),
      carries: (via, use) => exits.carries(via, use),
      mayGoDirect: (via) => exits.mayGoDirect(via),
      own,
      isLocalName: (name) => this.localNames?.isLocal(name) === true,
      checksAliases: hasRules && options.checksAliases === true,
      checksHellos,
      deniesCanaries: options.deniesCanaries === true,
      safeSearch: options.safeSearch,
    };
  }

  /** Whether no rule at all blocks anything for this asker. */
  onlyReports(asker: Asker): boolean {
    return onlyReports(this.grounds, asker);
  }

  /** Whether a verdict for this asker can have a `wouldBlock`. */
  mayReport({ profiles }: Asker): boolean {
    const { guards, reportOnly } = this.grounds;
    return guards !== undefined || (reportOnly.size > 0 && profiles.some((name) => reportOnly.get(name)));
  }

  get usesSafeSearch(): boolean {
    return this.grounds.safeSearch !== undefined;
  }

  decide(question: Question): Verdict {
    return decide(this.grounds, question);
  }

  /**
   * Asks again with the answer to a query. The device may dial any address in it, so one that is blocked blocks all.
   * Gives nothing unless the answer is, or would be, blocked.
   */
  decideAnswer(
    question: Question,
    aliases: readonly string[],
    addresses: readonly Resolved[],
  ): Verdict | undefined {
    const { asker, destination, use } = question;
    const verdicts: Verdict[] = [];
    if (aliases.length > 0 && this.grounds.checksAliases)
      verdicts.push(this.decide({ asker, destination, use, aliases }));
    if (addresses[0]?.isSinkhole || this.needsAddresses(question))
      for (const address of addresses) verdicts.push(this.decide({ asker, destination, use, address }));
    return (
      verdicts.find(({ blocked }) => blocked) ?? verdicts.find((each) => !each.blocked && each.wouldBlock)
    );
  }

  /** Whether what the name resolves to can change the verdict for a client on this machine. */
  needsAddresses({ asker, destination }: Question): boolean {
    return !destination.address && this.grounds.policy.needsAddresses(destination.port, asker.profiles);
  }

  /** Whether a block list could block the name by one of its aliases. */
  needsAliases({ asker, destination }: Question): boolean {
    const { checksAliases, policy } = this.grounds;
    return checksAliases && !destination.address && policy.needsAliases(destination, asker.profiles);
  }

  /** Gives the function that asks the question again for each address that a look-up finds. */
  addressCheck({ asker, destination, use }: Question): (address: Resolved) => Blocked | undefined {
    // The addresses of a name share their aliases, which need to pass only once.
    let passed: Resolved['aliases'];
    return (address) => {
      if (address === destination.address) return undefined;
      const aliases = address.aliases === passed ? undefined : address.aliases;
      const { blocked } = this.decide({ asker, destination, use, address, aliases });
      if (blocked) return new Blocked(blocked);
      passed = address.aliases;
      return undefined;
    };
  }

  /** Rejects with `Blocked`, or dials on the verdict's route. The context's `checkAddress` is set here. */
  connect(question: Question, context: DialContext, adapt?: Adapt): Promise<Outbound> {
    const verdict = this.decide(question);
    if (verdict.blocked) return Promise.reject(new Blocked(verdict.blocked));
    const { route, safeSearch } = verdict;
    const exit = this.exits.connector(route.via);
    const routed = safeSearch ? toRestrictedHost(exit, safeSearch.host) : exit;
    const checkAddress = this.addressCheck(question);
    return (adapt?.(routed, route) ?? routed).connect(question.destination, { ...context, checkAddress });
  }

  /** A connector whose every dial is decided for this asker. */
  connectorFor(asker: Asker, adapt?: Adapt): Connector {
    return {
      connect: (destination, context) => this.connect({ asker, destination, use: 'tunnel' }, context, adapt),
    };
  }
}
