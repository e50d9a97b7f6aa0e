import { invalid } from '../net/proxy-error.js';
import type { Connector } from './connector.js';
import { anySocksHop } from './hops/any-socks.js';
import type { Hop } from './hops/hop.js';
import { httpHop } from './hops/http.js';
import { socks4Hop } from './hops/socks4.js';
import { socks5Hop } from './hops/socks5.js';
import { tcp } from './tcp.js';
import { tls } from './tls.js';
import { unixSocket } from './unix-socket.js';
import { parseUpstreamUrl, type UpstreamUrl } from './upstream-url.js';

type CreateHop = (hop: Hop) => Connector;

const HOPS: Record<Exclude<UpstreamUrl['scheme'], 'ssh'>, CreateHop> = {
  http: httpHop,
  https: (hop) => httpHop({ ...hop, via: tls(hop.via, { ALPNProtocols: ['http/1.1'] }) }),
  // SOCKS4 has no login, so one that is given rules it out.
  socks: (hop) => (hop.login ? socks5Hop(hop) : anySocksHop(hop)),
  socks4: socks4Hop,
  socks4a: socks4Hop,
  socks5: socks5Hop,
  socks5h: socks5Hop,
};

const refuseSsh: CreateHop = () => {
  throw invalid('ssh:// works only in the leproxy command');
};

/**
 * Goes through upstream proxies, left to right, given as URLs like those of `--proxy`.
 * @param ssh Comes from the caller, who has to end its connections. That also keeps ssh2 out of the library.
 */
export function chain(
  urls: readonly string[],
  via: Connector = tcp(),
  ssh: (hop: Hop, earlierUrls: readonly string[]) => Connector = refuseSsh,
): Connector {
  return urls.map(parseUpstreamUrl).reduce((earlier, { scheme, path, proxy, login, label }, index) => {
    if (index > 0 && path !== undefined) throw invalid('only the first hop can be a Unix socket');
    if (index > 0 && proxy.host.includes('%')) throw invalid('only the first hop can have an IPv6 zone');
    const hop = { proxy, login, label, via: path === undefined ? earlier : unixSocket(path) };
    return scheme === 'ssh' ? ssh(hop, urls.slice(0, index)) : HOPS[scheme](hop);
  }, via);
}

/** Throws if the URLs make no chain. */
export function checkChain(urls: readonly string[]): void {
  chain(urls, tcp(), ({ via }) => via);
}

/** Whether the upstream can be asked for a UDP association. */
export function carriesUdp({ scheme, path }: Pick<UpstreamUrl, 'scheme' | 'path'>): boolean {
  return path === undefined && (scheme === 'socks5' || scheme === 'socks5h' || scheme === 'socks');
}
