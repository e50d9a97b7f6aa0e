/** What the name server says about a name that safe search sends to a restricted host. */
import { type Address, addressBytes } from '../../net/address.js';
import { isApex } from '../../rules/restricted-hosts.js';
import { CLASS_IN, Type } from '../../wire/dns/fields.js';
import type { DnsQuery } from '../../wire/dns/query.js';
import { encodeName } from '../../wire/dns/records.js';
import { aliasResponse } from '../../wire/dns/reply.js';
import type { DnsResponse } from '../../wire/dns/response.js';
import { NO_DATA } from './local-answers.js';
import { OWN_TTL_SECONDS } from './own-answers.js';

const ADDRESS_TYPES: readonly number[] = [Type.A, Type.AAAA];
const ALIAS_TYPES: readonly number[] = [...ADDRESS_TYPES, Type.CNAME, Type.ANY];
const SERVICE_TYPES: readonly number[] = [Type.HTTPS, Type.SVCB];

/**
 * A zone's other records, such as those for mail, lead round nothing. Below its top, a server's answer of any type
 * could hold the real alias, which a device would then use for addresses too.
 */
export function isLeftAlone({ name, type }: DnsQuery): boolean {
  return isApex(name) && !ALIAS_TYPES.includes(type) && !SERVICE_TYPES.includes(type);
}

/** The same query about the restricted host, if it asks for addresses. Its answer is cached under that host's name. */
export function queryAbout(host: string, query: DnsQuery): DnsQuery | undefined {
  if (query.questionClass !== CLASS_IN || !ADDRESS_TYPES.includes(query.type)) return undefined;
  return { ...query, name: host, question: Buffer.concat([encodeName(host), query.question.subarray(-4)]) };
}

/** The alias with these addresses. HTTPS and SVCB get no record, as their hints could lead round it. */
export function restrictedResponse(
  query: DnsQuery,
  host: string,
  addresses: readonly Address[],
): DnsResponse {
  if (query.questionClass !== CLASS_IN || !ALIAS_TYPES.includes(query.type)) return NO_DATA.response;
  return aliasResponse(query, host, OWN_TTL_SECONDS, addresses.map(addressBytes));
}
