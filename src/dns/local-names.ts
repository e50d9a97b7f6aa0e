/** What the name server knows of the names of this network. */
import type { Address } from '../net/address.js';
import { isLocalhost } from '../net/destination.js';
import type { DnsSettings } from './dns-settings.js';
import { findHost, reverseHosts } from './local-hosts.js';
import { type LocalZone, zoneFinder } from './local-zones.js';

/** RFC 9462: an upstream's answer would invite the device to go there past us. */
export const isResolverName = (name: string): boolean =>
  name === 'resolver.arpa' || name.endsWith('.resolver.arpa');

export class LocalNames {
  readonly zoneOf: (name: string) => LocalZone | undefined;
  private reverse: ReadonlyMap<string, string> | undefined;

  constructor(private readonly settings: Pick<DnsSettings, 'hosts' | 'local-dns'>) {
    this.zoneOf = zoneFinder(settings['local-dns']);
  }

  addressesOf(name: string): readonly Address[] | undefined {
    return findHost(this.settings.hosts, name);
  }

  /** The name in `[hosts]` for a reverse name. */
  hostAt(name: string): string | undefined {
    return name.endsWith('.arpa')
      ? (this.reverse ??= reverseHosts(this.settings.hosts)).get(name)
      : undefined;
  }

  /** Whether its addresses come from this network, and not from a stranger's zone. */
  isLocal(name: string): boolean {
    return this.isAnsweredHere(name) || this.zoneOf(name) !== undefined;
  }

  /** Whether no server is asked about the name. */
  isAnsweredHere(name: string): boolean {
    if (isLocalhost(name) || isResolverName(name)) return true;
    return Boolean(this.addressesOf(name) ?? this.hostAt(name)) || this.zoneOf(name)?.servers.length === 0;
  }
}
