/** Builds the connector of each upstream, once, so that all routes to it share what it remembers and keeps open. */
import { carriesUdp, chain } from '../connectors/chain.js';
import type { Connector } from '../connectors/connector.js';
import { delay } from '../connectors/delay.js';
import { SshHop } from '../connectors/hops/ssh.js';
import type { MemberSpec } from '../connectors/pools/member.js';
import { Pool, poolOf } from '../connectors/pools/pool.js';
import { reject } from '../connectors/reject.js';
import { retry } from '../connectors/retry.js';
import { parseSources, type Sources, tcp } from '../connectors/tcp.js';
import { timeout } from '../connectors/timeout.js';
import { parseUpstreamUrl } from '../connectors/upstream-url.js';
import { watched } from '../connectors/watched.js';
import { resolverFor } from '../dns/choose-resolver.js';
import type { DnsSettings } from '../dns/dns-settings.js';
import type { Resolver } from '../dns/resolver.js';
import { listCarriesUdp, type MemberList, type MemberOptions, membersOf } from './list-members.js';
import type { Exits } from './router.js';
import { sshOptions, type SshSettings } from './ssh-options.js';
import {
  DEFAULT_PICK,
  defaultUpstream,
  describeUpstream,
  isBindOnly,
  type TableSettings,
  type Upstream,
  upstreamTable,
  upstreamsUnder,
  type UpstreamTable,
} from './upstream-table.js';

export interface UpstreamSettings extends TableSettings, SshSettings, DnsSettings {
  readonly bind: readonly string[];
  readonly 'connect-timeout': number;
}

/** Hears how each attempt through an upstream went. */
export type UpstreamWatcher = (name: string, problem: string | undefined) => void;

export interface UpstreamsOptions {
  /** Whether an SSH connection stays open without a tunnel. If so, `close` has to be called. */
  readonly keepsConnections?: boolean;
  readonly watcher?: UpstreamWatcher | undefined;
}

/** How many members of a list one connection tries at most. */
const TRIES_IN_LIST = 5;

const digestsOf = (lists: readonly MemberList[]): string => lists.map(({ digest }) => digest).join();

export class Upstreams implements Exits {
  readonly table: UpstreamTable;
  readonly defaultName: string;
  readonly resolver: Resolver;
  readonly pools = new Map<string, Pool>();
  private readonly direct: Connector;
  private readonly built = new Map<string, Connector>();
  private readonly timed = new Map<string, Connector>();
  private readonly sshHops: SshHop[] = [];
  /** For each pool that is made from lists: how its members are built, and the digests of the lists that it has. */
  private readonly listPools = new Map<string, { options: MemberOptions; digests: string }>();

  constructor(
    readonly settings: UpstreamSettings,
    private lists: readonly MemberList[],
    private readonly options: UpstreamsOptions = {},
    /** The upstreams before a reload, from whose pools the new ones learn. The reference is dropped once all is built. */
    private earlier?: Upstreams,
  ) {
    this.table = upstreamTable(settings);
    this.defaultName = defaultUpstream(settings);
    this.resolver = resolverFor(settings);
    this.direct = tcp({ bind: settings.bind, resolver: this.resolver });
    this.built.set('direct', this.direct).set('reject', reject('blocked by a route to reject'));
    for (const name of this.table.keys()) this.build(name);
    this.earlier = undefined;
  }

  /** The connector for a route, with its time limit. */
  connector(name: string): Connector {
    const connector =
      this.timed.get(name) ??
      (this.table.get(name)?.timeout
        ? this.build(name)
        : timeout(this.build(name), this.settings['connect-timeout']));
    this.timed.set(name, connector);
    return connector;
  }

  /** The hops of an upstream, from its outgoing address. */
  hopsOf(upstream: Upstream): Connector {
    const { proxy = [], bind } = upstream;
    const first = bind ? tcp({ bind, resolver: this.resolver, onlyBound: true }) : this.direct;
    return chain(proxy, first, (hop, earlierUrls) => {
      const ssh = new SshHop(hop, sshOptions(upstream, this.settings, earlierUrls));
      if (this.options.keepsConnections) this.sshHops.push(ssh);
      else ssh.retire();
      return ssh;
    });
  }

  describe(name: string): string {
    const upstream = this.table.get(name);
    return upstream ? describeUpstream(upstream) : name;
  }

  /** To compare two configs: it differs if they give this name other hops, members or outgoing addresses. It may hold passwords. */
  definitionOf(name: string): string {
    const under = upstreamsUnder(this.table, name);
    const ways = under.map(({ proxy, list, of, bind }) => [proxy, list, of, bind]);
    return JSON.stringify([name, ways, this.settings.bind]);
  }

  /** Whether it has no hop and no pool. */
  isDirect(name: string): boolean {
    const upstream = this.table.get(name);
    return upstream ? isBindOnly(upstream) : name === 'direct';
  }

  /** Whether it, or a member of its pool, dials the destination itself. */
  mayGoDirect(name: string): boolean {
    return this.isDirect(name) || (this.table.get(name)?.of ?? []).some((each) => this.mayGoDirect(each));
  }

  /** Whether a pool under it has `reject` as a member. */
  mayReject(name: string): boolean {
    return upstreamsUnder(this.table, name).some(({ of }) => of?.includes('reject'));
  }

  carries(name: string, use: 'udp' | 'bind'): boolean {
    return this.isDirect(name) || (use === 'udp' && this.carriesUdp(name));
  }

  /** The outgoing addresses of a direct upstream. One that has its own uses no other family. */
  sourcesOf(name: string): { sources: Sources; onlyBound: boolean } {
    const own = this.table.get(name)?.bind;
    return { sources: parseSources(own ?? this.settings.bind), onlyBound: own !== undefined };
  }

  /** Whether it is a single SOCKS5 hop, or a pool of those. */
  private carriesUdp(name: string): boolean {
    const { proxy = [], list, 'list-scheme': scheme, of } = this.table.get(name) ?? {};
    const members = of?.filter((member) => member !== 'reject');
    if (members) return members.length > 0 && members.every((member) => this.carriesUdp(member));
    if (list) return proxy.length === 0 && this.listsAt(list).every((each) => listCarriesUdp(each, scheme));
    return proxy.length === 1 && proxy.map(parseUpstreamUrl).every(carriesUdp);
  }

  /** Gives the pools whose lists have changed their new members. */
  setLists(lists: readonly MemberList[]): void {
    this.lists = lists;
    for (const [name, known] of this.listPools) {
      const current = this.listsAt(this.table.get(name)?.list);
      if (known.digests === digestsOf(current)) continue;
      known.digests = digestsOf(current);
      this.pools.get(name)?.setMembers(membersOf(current, known.options));
    }
  }

  /** Open tunnels go on, and each SSH connection ends with its last one. */
  close(): void {
    for (const ssh of this.sshHops) ssh.retire();
  }

  private build(name: string): Connector {
    const known = this.built.get(name);
    if (known) return known;
    const upstream = this.table.get(name);
    if (!upstream) throw new TypeError(`there is no upstream ${name}`);
    const { watcher } = this.options;
    let connector = upstream.of || upstream.list ? this.buildPool(name, upstream) : this.hopsOf(upstream);
    if (watcher) connector = watched(connector, (problem) => watcher(name, problem));
    if (upstream.delay) connector = delay(connector, upstream.delay);
    if (upstream.tries) connector = retry(connector, upstream.tries);
    if (upstream.timeout) connector = timeout(connector, upstream.timeout);
    this.built.set(name, connector);
    return connector;
  }

  private buildPool(name: string, upstream: Upstream): Connector {
    const { of, pick = DEFAULT_PICK, check } = upstream;
    const options = { pick, isChecked: check !== undefined };
    const before = this.earlier?.pools.get(name);
    const earlier = before && { pool: before, hasSameCheck: this.earlier?.table.get(name)?.check === check };
    const members = of?.map((member) => [member, this.build(member)] as const);
    const pool = members
      ? poolOf(members, options, earlier)
      : new Pool(this.listedMembers(name, upstream), { ...options, maxTries: TRIES_IN_LIST }, earlier);
    this.pools.set(name, pool);
    return pool;
  }

  private listedMembers(name: string, upstream: Upstream): Iterable<MemberSpec> {
    const lists = this.listsAt(upstream.list);
    const setting = name === '--proxy-list' ? '--proxy-list-scheme=socks5' : 'list-scheme = "socks5"';
    const options = { via: this.hopsOf(upstream), scheme: upstream['list-scheme'], setting };
    this.listPools.set(name, { options, digests: digestsOf(lists) });
    return membersOf(lists, options);
  }

  private listsAt(locations: readonly string[] = []): MemberList[] {
    return locations.flatMap((location) => this.lists.find((list) => list.location === location) ?? []);
  }
}
