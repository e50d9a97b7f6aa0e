/** The names that no server is asked about. */
import type { Resolved } from '../../dns/resolver.js';
import { LOOPBACK_4, LOOPBACK_6 } from '../../net/address.js';
import { isLocalhost } from '../../net/destination.js';
import { Rcode } from '../../wire/dns/fields.js';
import type { DnsQuery } from '../../wire/dns/query.js';
import { emptyResponse } from '../../wire/dns/reply.js';
import type { DnsResponse } from '../../wire/dns/response.js';
import { addressesAskedFor, addressResponse } from './own-answers.js';

export interface LocalAnswer {
  readonly response: DnsResponse;
  /** Those in the response, for the rules. */
  readonly addresses: readonly Resolved[];
}

const NO_DATA: LocalAnswer = { response: emptyResponse(Rcode.NOERROR), addresses: [] };

export function localAnswer(query: DnsQuery): LocalAnswer | undefined {
  const { name } = query;
  // RFC 9462: an upstream's answer would invite the device to go there past us.
  if (name === 'resolver.arpa' || name.endsWith('.resolver.arpa')) return NO_DATA;
  if (!isLocalhost(name)) return undefined;
  const addresses = addressesAskedFor(query, [LOOPBACK_4, LOOPBACK_6]);
  return { response: addressResponse(query, addresses), addresses };
}
