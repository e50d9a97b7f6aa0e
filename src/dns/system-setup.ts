/** Follows the system's own files, and decides which names can be looked up without its resolver. */
import { hostname } from 'node:os';
import { isUnspecified, LOOPBACK_4, LOOPBACK_6 } from '../net/address.js';
import { isLocalhost } from '../net/destination.js';
import { briefAnswer, type Lookup } from './answer.js';
import { type Hosts, parseHosts, readsEveryLine, withOneAddress } from './hosts-file.js';
import { isSpecialName, parseNsswitch } from './nsswitch.js';
import { isInDoubt } from './query-failed.js';
import { parseResolvConf, type ResolverEnvironment } from './resolv-conf.js';
import { SystemFile } from './system-file.js';

/** A way to look up names, which depends on files. */
export interface Setup {
  /** Reads the files that have changed, and says whether there were any. */
  refresh(): boolean;
  /** What the files said at the last refresh. */
  current(): { readonly hosts?: Hosts | undefined; readonly lookup: Lookup };
}

const ETC =
  process.platform === 'win32'
    ? `${process.env.SystemRoot ?? 'C:\\Windows'}\\System32\\drivers\\etc`
    : '/etc';

export function resolverEnvironment(): ResolverEnvironment {
  const { LOCALDOMAIN, RES_OPTIONS } = process.env;
  return { hostname: hostname().toLowerCase(), LOCALDOMAIN, RES_OPTIONS };
}

export const askSystem: Lookup = async (name) => {
  const { askHelper } = await import('./lookup-processes.js');
  return briefAnswer(await askHelper(name));
};

/** The system does not say where it found an address. A `0.0.0.0` from the hosts file is no DNS server's block. */
function mindingHosts(system: Lookup, hosts: Hosts | undefined): Lookup {
  return async (name) => {
    const answer = await system(name);
    if (!hosts?.get(name)?.some(isUnspecified)) return answer;
    return { ...answer, addresses: answer.addresses.map((address) => ({ ...address, isSinkhole: false })) };
  };
}

/** Loads a look-up's code at its first use. */
export function lazy(load: () => Promise<Lookup>): Lookup {
  let loaded: Promise<Lookup> | undefined;
  return async (name) => (await (loaded ??= load()))(name);
}

/** RFC 6761: these names are loopback, and no server is asked. */
function withLocalhost(lookup: Lookup): Lookup {
  return async (name) => (isLocalhost(name) ? briefAnswer([LOOPBACK_6, LOOPBACK_4]) : lookup(name));
}

function refreshAll(files: readonly SystemFile<unknown>[]): boolean {
  return files.map((file) => file.refresh()).includes(true);
}

/** The hosts file, and then `lookup`. */
export function hostsThen(lookup: Lookup, etc = ETC): Setup {
  const hosts = new SystemFile(`${etc}/hosts`, parseHosts);
  return {
    refresh: () => hosts.refresh(),
    current: () => ({ hosts: hosts.value, lookup: withLocalhost(lookup) }),
  };
}

/** The system's resolver for every name. A change of its files empties the cache. */
export function systemOnly(): Setup {
  const hosts = new SystemFile(`${ETC}/hosts`, parseHosts);
  const others = ['resolv.conf', 'nsswitch.conf'].map(
    (name) => new SystemFile(`${ETC}/${name}`, () => undefined),
  );
  return {
    refresh: () => refreshAll([hosts, ...others]),
    current: () => ({ lookup: mindingHosts(askSystem, hosts.value) }),
  };
}

/** Does in the process what the system would do, where the files show what that is. */
export function likeTheSystem(etc = ETC, ask = askSystem): Setup {
  const hosts = new SystemFile(`${etc}/hosts`, parseHosts);
  const resolvConf = new SystemFile(`${etc}/resolv.conf`, (text) => text);
  // Elsewhere these files do not tell the whole story: macOS and Windows pick servers by domain.
  if (process.platform !== 'linux') {
    return {
      refresh: () => refreshAll([hosts, resolvConf]),
      current: () => ({ hosts: hosts.value, lookup: ask }),
    };
  }
  const nsswitch = new SystemFile(`${etc}/nsswitch.conf`, parseNsswitch);
  const multi = new SystemFile(`${etc}/host.conf`, readsEveryLine);
  const sortsAddresses = new SystemFile(`${etc}/gai.conf`, (text) =>
    /^\s*(?:precedence|label)\s/m.test(text),
  );

  function chooseLookup(): Lookup {
    const system = mindingHosts(ask, hosts.value);
    const sources = nsswitch.value;
    const environment = resolverEnvironment();
    const conf = parseResolvConf(resolvConf.value ?? '', environment);
    if (!conf || !sources?.dnsNext || !hosts.value || sortsAddresses.value) return system;

    const dns = lazy(async () => (await import('./search.js')).searchLookup(conf));
    return withLocalhost(async (name) => {
      if (isSpecialName(name, environment.hostname) || hosts.value?.get(name)) return system(name);
      const answer = await dns(name).catch((error: unknown) => {
        if (!sources.moreAfterDns && !isInDoubt(error)) throw error;
        return undefined;
      });
      const isSettled = answer && (answer.addresses.length > 0 || !(sources.moreAfterDns || answer.inDoubt));
      return isSettled ? answer : system(name);
    });
  }

  function knownHosts(): Hosts | undefined {
    if (!nsswitch.value?.hostsFirst || !hosts.value) return undefined;
    return multi.value ? hosts.value : withOneAddress(hosts.value);
  }

  return {
    refresh: () => refreshAll([hosts, resolvConf, nsswitch, multi, sortsAddresses]),
    current: () => ({ hosts: knownHosts(), lookup: chooseLookup() }),
  };
}
