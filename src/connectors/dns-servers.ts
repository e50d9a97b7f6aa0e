import { Resolver as DnsClient } from 'node:dns/promises';
import type { Address } from '../net/address.js';
import { errorCode } from '../net/proxy-error.js';
import { lookupError, parseAddresses, type Resolver } from './resolver.js';

const MAX_CACHED_NAMES = 10_000;
const MAX_TTL_SECONDS = 86_400;
const QUERY = { timeout: 2000, tries: 2 };
/** How long an answer waits for the other family's: RFC 8305's delay for IPv6, and longer for IPv4, which more hosts depend on. */
const GRACE_MS = { 4: 1000, 6: 50 };

interface Answer {
  readonly addresses: Address[];
  readonly ttl: number;
  readonly error?: unknown;
}

async function ask(query: Promise<{ address: string; ttl: number }[]>): Promise<Answer> {
  try {
    const records = await query;
    return {
      addresses: parseAddresses(records.map(({ address }) => address)),
      ttl: Math.min(...records.map(({ ttl }) => ttl)),
    };
  } catch (error) {
    // A server's failure says nothing of the name, so it is not worth keeping for long.
    const definite = errorCode(error) === 'ENODATA' || errorCode(error) === 'ENOTFOUND';
    return { addresses: [], ttl: definite ? Infinity : 5, error };
  }
}

/** Settles with the answer alone if the other one is not there in time; never if the answer is empty. */
async function withoutTheOther(
  query: Promise<Answer>,
  graceMs: number,
  both: Promise<Answer[]>,
): Promise<Answer[]> {
  const answer = await query;
  if (answer.addresses.length === 0) return both;
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, graceMs, [answer]);
    void both.then(() => clearTimeout(timer));
  });
}

/** Asks the given servers (`IP` or `IP:port`), with a cache that obeys TTLs. */
export function dnsServers(
  servers: readonly string[],
  now: () => number = () => performance.now(),
): Resolver {
  const client = new DnsClient(QUERY);
  client.setServers(servers);
  const cache = new Map<string, { addresses: Address[]; expires: number }>();

  function remember(name: string, answers: Answer[]): Answer[] {
    const addresses = answers.flatMap((answer) => answer.addresses);
    const ttl = Math.min(MAX_TTL_SECONDS, ...answers.map((answer) => answer.ttl));
    if (addresses.length > 0 && ttl > 0) cache.set(name, { addresses, expires: now() + 1000 * ttl });
    for (const oldest of cache.keys()) {
      if (cache.size <= MAX_CACHED_NAMES) break;
      cache.delete(oldest);
    }
    return answers;
  }

  return async (name) => {
    const cached = cache.get(name);
    if (cached && cached.expires > now()) return cached.addresses;
    cache.delete(name);

    const six = ask(client.resolve6(name, { ttl: true }));
    const four = ask(client.resolve4(name, { ttl: true }));
    const both = Promise.all([six, four]).then((answers) => remember(name, answers));
    const answers = await Promise.race([
      both,
      withoutTheOther(four, GRACE_MS[6], both),
      withoutTheOther(six, GRACE_MS[4], both),
    ]);
    const addresses = answers.flatMap((answer) => answer.addresses);
    const error = answers.at(-1)?.error;
    if (addresses.length === 0) throw lookupError(errorCode(error), error);
    return addresses;
  };
}
