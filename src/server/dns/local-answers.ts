/** The names that no server is asked about. */
import { isResolverName, type LocalNames } from '../../dns/local-names.js';
import type { Resolved } from '../../dns/resolver.js';
import { type Address, LOOPBACK_4, LOOPBACK_6 } from '../../net/address.js';
import { isLocalhost } from '../../net/destination.js';
import { CLASS_IN, Rcode, Type } from '../../wire/dns/fields.js';
import type { DnsQuery } from '../../wire/dns/query.js';
import { encodeName } from '../../wire/dns/records.js';
import { emptyResponse, responseWith } from '../../wire/dns/reply.js';
import type { DnsResponse } from '../../wire/dns/response.js';
import { addressesAskedFor, addressResponse, OWN_TTL_SECONDS } from './own-answers.js';

export interface LocalAnswer {
  readonly response: DnsResponse;
  /** Those in the response, for the rules. */
  readonly addresses: readonly Resolved[];
}

export const NO_DATA: LocalAnswer = { response: emptyResponse(Rcode.NOERROR), addresses: [] };
export const NO_NAME: LocalAnswer = { response: emptyResponse(Rcode.NXDOMAIN), addresses: [] };

export function withAddresses(query: DnsQuery, all: readonly Address[]): LocalAnswer {
  const addresses = addressesAskedFor(query, all);
  return { response: addressResponse(query, addresses), addresses };
}

export function withPointer({ type, questionClass }: DnsQuery, host: string): LocalAnswer {
  if (type !== Type.PTR || questionClass !== CLASS_IN) return NO_DATA;
  return { response: responseWith(type, OWN_TTL_SECONDS, [encodeName(host)]), addresses: [] };
}

export function localAnswer(query: DnsQuery, names: LocalNames | undefined): LocalAnswer | undefined {
  const { name } = query;
  if (isResolverName(name)) return NO_DATA;
  const addresses = names?.addressesOf(name);
  if (addresses) return withAddresses(query, addresses);
  if (isLocalhost(name)) return withAddresses(query, [LOOPBACK_4, LOOPBACK_6]);
  const host = names?.hostAt(name);
  if (host !== undefined) return withPointer(query, host);
  return names?.zoneOf(name)?.servers.length === 0 ? NO_NAME : undefined;
}
