/** The answers to a command behind `run`. They ask no server, so no query is a way out. */
import type { VirtualAddresses } from '../../dns/virtual-addresses.js';
import { isLocalhost, parseHost } from '../../net/destination.js';
import { ProxyError } from '../../net/proxy-error.js';
import { Type, typeName } from '../../wire/dns/fields.js';
import type { DnsQuery } from '../../wire/dns/query.js';
import {
  type LocalAnswer,
  localAnswer,
  NO_DATA,
  NO_NAME,
  withAddresses,
  withPointer,
} from './local-answers.js';

/** Programs ask for these beside an address, and do without. */
const BESIDE_ADDRESSES: readonly number[] = [Type.A, Type.AAAA, Type.HTTPS, Type.SVCB, Type.CNAME, Type.ANY];

/** For what is no destination, and so needs no verdict: loopback, reverse names, and names that cannot exist. */
export function answerBeforeRules(query: DnsQuery, virtual: VirtualAddresses): LocalAnswer | undefined {
  const { name } = query;
  if (isLocalhost(name)) return localAnswer(query, undefined);
  // The hosts file gives their IPv4 address, and the C library then asks us for the other kind.
  if (query.type === Type.AAAA && virtual.ownNames.includes(name)) return NO_DATA;
  const reversed = /^(.*)\.in-addr\.arpa$/.exec(name)?.[1];
  const host = reversed && virtual.nameOf(reversed.split('.').reverse().join('.'));
  if (host) return withPointer(query, host);
  return /(?:^|\.)(?:(?:in-addr|ip6|resolver)\.arpa|invalid)$/.test(name) || parseHost(name) !== name
    ? NO_NAME
    : undefined;
}

/** For a name that is allowed. With a `problem`, the program does not get what it needs, and its user should know. */
export function virtualAnswer(
  query: DnsQuery,
  virtual: VirtualAddresses,
): LocalAnswer & { problem?: ProxyError } {
  if (!BESIDE_ADDRESSES.includes(query.type)) {
    const message = `the fence gives addresses only, and no ${typeName(query.type)} records`;
    return { ...NO_DATA, problem: new ProxyError('failed', message) };
  }
  const address = virtual.addressOf(query.name);
  return address
    ? withAddresses(query, [address])
    : { ...NO_NAME, problem: new ProxyError('overloaded', 'the command has asked for too many names') };
}
