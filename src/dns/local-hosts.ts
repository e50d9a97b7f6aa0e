/** The names of `[hosts]`. */
import { type Address, addressBytes } from '../net/address.js';

/** A key is a name, or `*.` and a domain for all names under that. It is plain data, since workers get a copy. */
export type LocalHosts = ReadonlyMap<string, readonly Address[]>;

/** The name's own entry, or else that of the nearest wildcard. */
export function findHost(hosts: LocalHosts, name: string): readonly Address[] | undefined {
  if (hosts.size === 0) return undefined;
  let found = hosts.get(name);
  for (let dot = name.indexOf('.'); !found && dot >= 0; dot = name.indexOf('.', dot + 1))
    found = hosts.get(`*${name.slice(dot)}`);
  return found;
}

/** The name whose PTR record names the address (RFC 1035 and 3596). */
export function reverseName(address: Address): string {
  const bytes = addressBytes(address).reverse();
  if (address.family === 4) return `${bytes.join('.')}.in-addr.arpa`;
  return `${bytes.toString('hex').replace(/(.)(.)/g, '$2.$1.')}ip6.arpa`;
}

/** For the reverse name of each address, the first name that has it. */
export function reverseHosts(hosts: LocalHosts): Map<string, string> {
  const named = [...hosts].filter(([name]) => !name.startsWith('*')).reverse();
  return new Map(named.flatMap(([name, addresses]) => addresses.map((each) => [reverseName(each), name])));
}
