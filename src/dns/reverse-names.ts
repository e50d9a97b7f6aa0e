/** The names that this network has for its addresses. Only `[hosts]` and the servers of `--local-dns` are asked. */
import type { Address } from '../net/address.js';
import { HEADER_BYTES, Type } from '../wire/dns/fields.js';
import { questionAbout } from '../wire/dns/query.js';
import { readName, readRecord } from '../wire/dns/records.js';
import type { DnsResponse } from '../wire/dns/response.js';
import type { DnsSettings } from './dns-settings.js';
import { reverseName } from './local-hosts.js';
import { LocalNames } from './local-names.js';
import type { ServerAddress } from './server-address.js';
import { plainTransport } from './transports/plain.js';

const TIMEOUT_MS = 1000;
const MAX_SERVERS = 2;
const MAX_CACHED = 1000;
const CACHE_MS = 5 * 60_000;

function nameIn({ records, answerCount }: DnsResponse, question: Buffer): string | undefined {
  const message = Buffer.concat([Buffer.alloc(HEADER_BYTES), question, Buffer.from(records, 'latin1')]);
  let record = readRecord(message, HEADER_BYTES + question.length);
  for (let index = 0; record && index < answerCount; index++, record = readRecord(message, record.end))
    if (record.type === Type.PTR) return readName(message, record.dataAt);
  return undefined;
}

async function ask(servers: readonly ServerAddress[], name: string): Promise<string | undefined> {
  const asked = questionAbout(name, Type.PTR);
  for (const server of servers.slice(0, MAX_SERVERS)) {
    const transport = plainTransport({ ...server, timeoutMs: TIMEOUT_MS });
    const reply = await transport({ asked, hasEdns: false }).catch(() => undefined);
    if (reply?.response && !reply.failure) return nameIn(reply.response, asked.question);
  }
  return undefined;
}

/** The look-up never rejects. A failure is cached too, so that a server that is down is left in peace. */
export function reverseLookUp(settings: DnsSettings): (address: Address) => Promise<string | undefined> {
  const local = new LocalNames(settings);
  const cache = new Map<string, Promise<string | undefined>>();
  return async (address) => {
    const name = reverseName(address);
    const inHosts = local.hostAt(name);
    if (inHosts !== undefined) return inHosts;
    if (cache.has(name) || cache.size >= MAX_CACHED) return cache.get(name);
    const host = ask(local.zoneOf(name)?.servers ?? [], name);
    cache.set(name, host);
    setTimeout(() => cache.delete(name), CACHE_MS).unref();
    return host;
  };
}
