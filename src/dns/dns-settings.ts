import { isDeepStrictEqual } from 'node:util';
import type { LocalHosts } from './local-hosts.js';
import type { LocalServer } from './local-zones.js';

/** The settings that say who is asked about a name. */
export interface DnsSettings {
  readonly dns: readonly string[];
  readonly 'local-dns': readonly LocalServer[];
  readonly hosts: LocalHosts;
  readonly 'serve-dns': readonly { readonly host: string; readonly port: number }[];
}

/** What `create` makes outlives a reload that changes none of these settings, and with it its cache. */
export function keptWhileUnchanged<T, Rest extends unknown[]>(
  create: (settings: DnsSettings, ...rest: Rest) => T,
): (settings: DnsSettings, ...rest: Rest) => T {
  let last: { settings: DnsSettings; made: T } | undefined;
  return ({ dns, 'local-dns': local, hosts, 'serve-dns': served }, ...rest) => {
    const settings = { dns, 'local-dns': local, hosts, 'serve-dns': served };
    // Maps are equal in any order, but the first name of an address is its reverse name.
    const inOrder = (each: DnsSettings): unknown => [each, [...each.hosts.keys()]];
    if (!last || !isDeepStrictEqual(inOrder(last.settings), inOrder(settings)))
      last = { settings, made: create(settings, ...rest) };
    return last.made;
  };
}
