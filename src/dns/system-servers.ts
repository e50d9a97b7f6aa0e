/** The DNS servers of the system, without our own name server. */
import { Resolver as SystemSettings } from 'node:dns';
import { DNS_PORT } from '../net/listener.js';
import type { DnsSettings } from './dns-settings.js';
import { isOwnServer } from './own-server.js';
import { MAX_SERVERS, parseNameserver } from './resolv-conf.js';
import { SystemFile } from './system-file.js';

const RESOLV_CONF = '/etc/resolv.conf';
/** Where a local resolver, or what sets one up, keeps the servers that the network gave. */
const FROM_THE_NETWORK = [
  '/run/systemd/resolve/resolv.conf',
  '/run/NetworkManager/no-stub-resolv.conf',
  '/run/dnsmasq/resolv.conf',
];
const FRESH_MS = 1000;

export interface SystemChoice {
  /** Addresses. There are none if the system has never named another server. */
  readonly servers: readonly string[];
  /** The text of resolv.conf. */
  readonly text: string;
  /** The system's resolver would ask us. */
  readonly leadsToUs: boolean;
  /** Why the servers are not those of resolv.conf. */
  readonly problem: string | undefined;
}

/** Unlike `parseResolvConf`, it takes what it can read, and minds nothing else. */
export function listedServers(text: string): string[] {
  return [...text.matchAll(/^\s*nameserver[ \t]+([^\s#;]+)/gim)].flatMap(
    ([, server = '']) => parseNameserver(server) ?? [],
  );
}

function textOf(path: string): () => string {
  const file = new SystemFile(path, (text) => text);
  return () => {
    file.refresh();
    return file.value ?? '';
  };
}

/** Other systems keep their servers elsewhere, where Node knows to look. */
function textFromNode(): () => string {
  let last = { text: '', readAt: -Infinity };
  return () => {
    if (performance.now() - last.readAt > FRESH_MS) {
      const lines = new SystemSettings().getServers().map((server) => `nameserver ${server}\n`);
      last = { text: lines.join(''), readAt: performance.now() };
    }
    return last.text;
  };
}

export class SystemServers {
  /** They stand in when the system names no other server, as after the router has begun to hand out our address. */
  private lastGood: readonly string[] = [];
  private readonly name: string;
  private readonly main: () => string;
  private readonly others: (() => string)[];
  private last: { key: string; choice: SystemChoice } | undefined;

  constructor(
    private readonly served: DnsSettings['serve-dns'],
    root = '',
  ) {
    const isLinux = process.platform === 'linux';
    this.name = isLinux ? RESOLV_CONF : 'the system';
    this.main = isLinux ? textOf(root + RESOLV_CONF) : textFromNode();
    this.others = FROM_THE_NETWORK.map((path) => textOf(root + path));
  }

  /** For a worker that starts when the system no longer names them. */
  remember(servers: readonly string[]): void {
    if (this.lastGood.length > 0) return;
    this.lastGood = servers;
    this.last = undefined;
  }

  /** The same object until a file changes. */
  current(): SystemChoice {
    const text = this.main();
    if (text === this.last?.choice.text && !this.last.choice.problem) return this.last.choice;
    const otherTexts = this.others.map((read) => read());
    const key = [text, ...otherTexts].join('\0');
    if (key !== this.last?.key) this.last = { key, choice: this.choose(text, otherTexts) };
    this.lastGood = this.last.choice.servers;
    return this.last.choice;
  }

  private choose(text: string, otherTexts: readonly string[]): SystemChoice {
    const isOurs = (host: string): boolean => isOwnServer({ host, port: DNS_PORT }, this.served);
    const withoutOurs = (all: string[]): string[] =>
      all.filter((host) => !isOurs(host)).slice(0, MAX_SERVERS);
    const listed = listedServers(text);
    // With no server listed, the system asks this machine.
    const asked = listed.length > 0 ? listed : ['127.0.0.1'];
    const leadsToUs = asked.some(isOurs);
    const usable = withoutOurs(listed);
    if (usable.length > 0) return { servers: usable, text, leadsToUs, problem: undefined };
    const standIns = [...otherTexts.map(listedServers).map(withoutOurs), this.lastGood, withoutOurs(asked)];
    const problem = `${this.name} names ${listed.length > 0 ? 'only this name server' : 'no DNS server'}`;
    return { servers: standIns.find(({ length }) => length > 0) ?? [], text, leadsToUs, problem };
  }
}

let shared: { key: string; servers: SystemServers } | undefined;

/** One for the process, so that the last good servers outlast a reload. */
export function systemServersFor({ 'serve-dns': served }: DnsSettings): SystemServers {
  const key = JSON.stringify(served);
  if (shared?.key !== key) shared = { key, servers: new SystemServers(served) };
  return shared.servers;
}
