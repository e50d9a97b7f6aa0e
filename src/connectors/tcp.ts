import {
  type Addresses,
  lookupError,
  MAX_ADDRESSES,
  type Resolved,
  type Resolver,
  shareLookups,
  systemLookup,
} from '../dns/resolver.js';
import type { DialTarget } from '../io/open-channel.js';
import { addressToDial, parseAddress, unbracketed } from '../net/address.js';
import { invalid, ProxyError } from '../net/proxy-error.js';
import { quote } from '../net/text.js';
import type { Connector, DialContext } from './connector.js';
import { dial, interleave } from './dial.js';

export interface TcpOptions {
  /** Outgoing addresses, at most one for each family. */
  readonly bind?: readonly string[] | undefined;
  /** Whether a family with no outgoing address is left alone. If not, the system picks one for it. */
  readonly onlyBound?: boolean;
  readonly resolver?: Resolver;
}

export type Sources = Partial<Record<4 | 6, string>>;

export function parseSources(bind: readonly string[]): Sources {
  const sources: Sources = {};
  for (const text of bind) {
    const address = parseAddress(unbracketed(text));
    if (!address) throw invalid(`${quote(text)} is not an IP address`);
    if ((sources[address.family] ??= address.text) !== address.text)
      throw invalid(`there are two IPv${address.family} addresses`);
  }
  return sources;
}

/** Adds to a check that the address's family has an outgoing address. */
export function requireSource(
  sources: Sources,
  check: DialContext['checkAddress'],
): DialContext['checkAddress'] {
  return (address) =>
    check?.(address) ??
    (sources[address.family]
      ? undefined
      : new ProxyError('network-unreachable', `the upstream's bind has no IPv${address.family} address`));
}

/** No rule is asked about an upstream's name, and its login must not go to a service of this machine. */
function refusalOf(address: Resolved, check: DialContext['checkAddress']): ProxyError | undefined {
  const refusal = check?.(address);
  if (refusal || !address.isSinkhole) return refusal;
  return new ProxyError('host-unreachable', `the DNS server blocks the name with ${address.text}`);
}

/** The addresses that may be dialled. Throws if there is none. */
export function permitted(addresses: readonly Resolved[], check: DialContext['checkAddress']): Resolved[] {
  // A loop, as the arrays of `map` change their kind once V8 optimises it, and the dial is then compiled again.
  const passed: Resolved[] = [];
  let firstRefusal: ProxyError | undefined;
  for (const address of addresses) {
    const refusal = refusalOf(address, check);
    if (refusal) firstRefusal ??= refusal;
    else passed.push(address);
  }
  if (passed.length === 0) throw firstRefusal ?? lookupError(undefined);
  return passed;
}

/** Adds the addresses of the slower family, if none that has come so far may be used. */
export async function withLateIfNeeded(
  found: Addresses,
  check: DialContext['checkAddress'],
): Promise<Addresses> {
  if (!found.late || found.some((each) => !refusalOf(each, check))) return found;
  return [...found, ...(await found.late)];
}

/** Connects directly. A name is resolved once, and all its addresses are tried as in RFC 8305. */
export function tcp({
  bind = [],
  onlyBound,
  resolver = shareLookups(systemLookup),
}: TcpOptions = {}): Connector {
  const sources = parseSources(bind);
  return {
    role: 'direct',
    async connect(destination, context) {
      const { host, port, address } = destination;
      context.abort.throwIfAborted();
      const lookup = address ? [address] : resolver(host);
      let found: Addresses = lookup instanceof Promise ? await context.abort.race(lookup) : lookup;
      const check = onlyBound ? requireSource(sources, context.checkAddress) : context.checkAddress;
      const isPermitted = (each: Resolved): boolean => !refusalOf(each, check);
      if (found.late) found = await context.abort.race(withLateIfNeeded(found, check));

      const addresses = permitted(interleave(found).slice(0, MAX_ADDRESSES), check);
      const toTarget = (each: Resolved): DialTarget => ({
        host: addressToDial(each).text,
        port,
        localAddress: sources[each.family],
      });
      const late = found.late?.then((more) => {
        const passed = more.slice(0, MAX_ADDRESSES - addresses.length).filter(isPermitted);
        addresses.push(...passed);
        return passed.map(toTarget);
      });
      const { channel, index } = await dial(addresses.map(toTarget), context, late);
      const reached = address ? undefined : addresses[index];
      return { channel, address: reached?.text, aliases: reached?.aliases };
    },
  };
}
