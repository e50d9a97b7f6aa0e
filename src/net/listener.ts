import { bracketed } from './address.js';

/** Where a listener is bound. */
export type Endpoint = { readonly host: string; readonly port: number } | { readonly path: string };

/** What holds on every listener of one kind. */
export interface ListenerTraits {
  readonly kind: string;
  /** What messages call it. */
  readonly name: string;
  /** That of its URL. Scripts wait for `http://`, so only the ports that speak HTTP to us have that. */
  readonly scheme: 'http' | 'dns' | 'tcp' | 'udp';
  readonly transport: 'tcp' | 'udp';
  /** Who may ask the proxy for it as a destination. */
  readonly reachableBy: 'local clients' | 'nobody';
  /** Whether a client on loopback is one of this machine's. A command behind `run` is not. */
  readonly hasLocalClients: boolean;
  /** Its clients have no way to log in. */
  readonly admitsByAddress?: true;
}

/** One port or socket path of ours. It is plain data, since every process has a copy. */
export interface Listener<At = Endpoint> extends ListenerTraits {
  readonly endpoint: At;
  /** A further address that leads here, as from outside a NAT. */
  readonly publicAddress?: string | undefined;
  /** It is in the network of a command behind `run`. The same port on this machine is another program's. */
  readonly isInNamespace?: boolean;
  /** Where a forward leads, as `host:port`. */
  readonly destination?: string;
}

export const PROXY: ListenerTraits = {
  kind: 'proxy',
  name: 'HTTP/SOCKS proxy',
  scheme: 'http',
  transport: 'tcp',
  reachableBy: 'local clients',
  hasLocalClients: true,
};

export const ADMIN: ListenerTraits = { ...PROXY, kind: 'admin', name: 'admin', reachableBy: 'nobody' };

export const DNS_PORT = 53;

/** Each address has two listeners of this kind, one for each transport. */
export const NAME_SERVER: ListenerTraits = { ...PROXY, kind: 'dns', name: 'name server', scheme: 'dns' };

/** To dial it would start a loop. */
export const TRANSPARENT: ListenerTraits = {
  ...PROXY,
  kind: 'transparent',
  name: 'transparent port',
  scheme: 'tcp',
  reachableBy: 'nobody',
  admitsByAddress: true,
};

export const FORWARD: ListenerTraits = { ...TRANSPARENT, kind: 'forward', name: 'forward' };

/** How the log, the API and `--listener` tell listeners apart. A Unix socket has no port, and is `null`. */
export type ListenerPort = number | null;

export function portOf({ endpoint }: Listener): ListenerPort {
  return 'port' in endpoint ? endpoint.port : null;
}

export function formatEndpoint(endpoint: Endpoint, scheme: ListenerTraits['scheme'] = 'http'): string {
  return 'path' in endpoint
    ? `${scheme}+unix://${endpoint.path}`
    : `${scheme}://${bracketed(endpoint.host)}:${endpoint.port}`;
}

export function urlOf({ endpoint, scheme }: Listener): string {
  return formatEndpoint(endpoint, scheme);
}
