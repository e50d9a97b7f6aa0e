import { type Address, parseSystemAddress } from '../net/address.js';
import { asciiLowerCase } from '../net/ascii-lower-case.js';

export type Hosts = Pick<ReadonlyMap<string, readonly Address[]>, 'get'>;

/** Only ASCII blanks part words, as in C. A no-break space that came with a pasted line does not. */
const WORD = /[^ \t\r\v\f]+/g;

/** glibc skips a line that starts with a byte order mark, or whose address has a zone. Other systems read those. */
export function parseHosts(text: string): Hosts {
  const isLinux = process.platform === 'linux';
  const hosts = new Map<string, Address[]>();
  const shared = new Map<string, Address[]>();
  for (const line of asciiLowerCase(isLinux ? text : text.replace(/^\ufeff/, '')).split('\n')) {
    const [first = '', ...names] = line.replace(/[#\0].*/s, '').match(WORD) ?? [];
    const address = isLinux && first.includes('%') ? undefined : parseSystemAddress(first);
    if (!address) continue;
    // Block lists have 100,000 names for one address, so these share one array.
    const alone = shared.get(address.text) ?? [address];
    shared.set(address.text, alone);
    for (const name of names) {
      const known = hosts.get(name);
      if (!known?.some(({ text }) => text === address.text))
        hosts.set(name, known ? [...known, address] : alone);
    }
  }
  return hosts;
}

/** Whether host.conf(5) surely has `multi on`. Without it, glibc may stop at the first line that has the name. */
export function readsEveryLine(hostConf: string): boolean {
  const { RESOLV_MULTI, RESOLV_HOST_CONF } = process.env;
  const settings = hostConf.match(/^[ \t]*multi\b.*/gim) ?? [];
  const isOverridden = RESOLV_MULTI !== undefined || RESOLV_HOST_CONF !== undefined;
  return !isOverridden && /^[ \t]*multi[ \t]+on\b/i.test(settings.at(-1) ?? '');
}

/** The names for which it makes no difference how many lines are read. */
export function withOneAddress(hosts: Hosts): Hosts {
  return {
    get(name) {
      const addresses = hosts.get(name);
      return addresses?.length === 1 ? addresses : undefined;
    },
  };
}
