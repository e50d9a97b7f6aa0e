/** The values of `--local-dns`, and the zones that no public server is asked about. */
import { parseHost } from '../net/destination.js';
import { invalid } from '../net/proxy-error.js';
import { quote } from '../net/text.js';
import { parsePlainServer, type ServerAddress } from './server-address.js';

export interface LocalServer {
  readonly domain: string;
  readonly server: ServerAddress;
}

export interface LocalZone {
  readonly domain: string;
  /** They stand in for each other. A private zone has none unless `--local-dns` is given. */
  readonly servers: readonly ServerAddress[];
}

const numbers = (first: number, last: number): number[] =>
  Array.from({ length: last - first + 1 }, (_, i) => first + i);

/** Those of RFC 6303, 7793 and 8375, without the ranges for documentation, which no home uses. */
const privateZones = (): string[] => [
  'home.arpa',
  ...[
    ...['0', '10', '127', '254.169', '168.192', '255.255.255.255'],
    ...numbers(16, 31).map((octet) => `${octet}.172`),
    ...numbers(64, 127).map((octet) => `${octet}.100`),
  ].map((labels) => `${labels}.in-addr.arpa`),
  ...[
    ...['c.f', 'd.f'],
    ...numbers(8, 15).map((digit) => `${digit.toString(16)}.e.f`),
    ...numbers(0, 1).map((digit) => `${digit}${'.0'.repeat(31)}`),
  ].map((labels) => `${labels}.ip6.arpa`),
];

export function parseLocalServer(text: string): LocalServer {
  const [, written, server] = /^([^=]*)=(.*)$/s.exec(text)?.map((part) => part.trim()) ?? [];
  if (!written || !server) throw invalid('give a domain and its server, such as lan=192.168.1.1');
  const domain = parseHost(written.replace(/^\*?\./, ''));
  if (typeof domain === 'string') return { domain, server: parsePlainServer(server) };
  throw invalid(
    domain
      ? 'the domain comes first, as in lan=192.168.1.1'
      : `${quote(written)} is not a domain such as lan`,
  );
}

function longestIn(zones: ReadonlyMap<string, LocalZone>, name: string): LocalZone | undefined {
  let found = zones.get(name);
  for (let dot = name.indexOf('.'); !found && dot >= 0; dot = name.indexOf('.', dot + 1))
    found = zones.get(name.slice(dot + 1));
  return found;
}

/** Gives the zone of a local name. A private zone that no domain covers goes to the first domain's servers. */
export function zoneFinder(given: readonly LocalServer[]): (name: string) => LocalZone | undefined {
  const named = new Map<string, LocalZone>();
  for (const { domain, server } of given)
    named.set(domain, { domain, servers: [...(named.get(domain)?.servers ?? []), server] });
  const servers = [...named.values()][0]?.servers ?? [];
  let others: Map<string, LocalZone> | undefined;
  return (name) => {
    const zone = named.size > 0 ? longestIn(named, name) : undefined;
    if (zone || !name.endsWith('.arpa')) return zone;
    others ??= new Map(privateZones().map((domain) => [domain, { domain, servers }]));
    return longestIn(others, name);
  };
}
