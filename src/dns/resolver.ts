import { type Address, isUnspecified, parseSystemAddress } from '../net/address.js';
import { errorCode, isOutOfDescriptors, ProxyError } from '../net/proxy-error.js';

/** An address of a name, with what else the look-up showed. */
export interface Resolved extends Address {
  /** The targets of the CNAME records on the way. The system's resolver shows none. */
  readonly aliases?: readonly string[] | undefined;
  /** It is the `0.0.0.0` or `::` with which a filtering DNS server blocks the name. */
  readonly isSinkhole?: boolean;
}

/** Best first. If one family has not answered yet, `late` gives its addresses, or none. It never rejects. */
export type Addresses = readonly Resolved[] & { readonly late?: Promise<readonly Resolved[]> };

/**
 * Gives the addresses of a name. Those that are already known come without a promise.
 * It never throws: a failure is a rejected promise.
 */
export type Resolver = (name: string) => Addresses | Promise<Addresses>;

export const MAX_ADDRESSES = 64;
const MAX_PENDING_NAMES = 4096;

export function isUnknownName(code: string | undefined): boolean {
  return code === 'ENOTFOUND' || code === 'ENODATA';
}

class UnknownName extends ProxyError {
  constructor(cause: unknown) {
    super('host-unreachable', 'unknown host name', { cause });
  }
}

export const isUnknownNameError = (error: unknown): boolean => error instanceof UnknownName;

/** With no code, it says that the name is unknown. */
export function lookupError(code: string | undefined, cause?: unknown): ProxyError {
  if (isOutOfDescriptors(code)) return new ProxyError('overloaded', 'too many open files', { cause });
  if (code === undefined || isUnknownName(code)) return new UnknownName(cause);
  return new ProxyError('host-unreachable', `name look-up failed: ${code}`, { cause });
}

export function parseAddresses(texts: readonly string[]): Address[] {
  return texts.flatMap((text) => parseSystemAddress(text) ?? []);
}

/** Marks addresses that do not come from the hosts file. */
export function fromDns(addresses: readonly Address[], aliases: readonly string[] = []): Resolved[] {
  return addresses.map((address) => {
    const isSinkhole = isUnspecified(address);
    return isSinkhole || aliases.length > 0 ? { ...address, aliases, isSinkhole } : address;
  });
}

/** Asks the system from this process, as other programs do. */
export async function systemLookup(name: string): Promise<Resolved[]> {
  const { lookup } = await import('node:dns/promises');
  try {
    return fromDns(parseAddresses((await lookup(name, { all: true })).map(({ address }) => address)));
  } catch (error) {
    throw lookupError(errorCode(error), error);
  }
}

/** Lets concurrent look-ups of one name share a single one. */
export function shareLookups<T>(lookUp: (name: string) => Promise<T>): (name: string) => Promise<T> {
  const pending = new Map<string, Promise<T>>();
  return (name) => {
    const running = pending.get(name);
    if (running) return running;
    if (pending.size >= MAX_PENDING_NAMES)
      return Promise.reject(new ProxyError('overloaded', 'too many name look-ups under way'));
    const started = lookUp(name).finally(() => pending.delete(name));
    pending.set(name, started);
    return started;
  };
}
