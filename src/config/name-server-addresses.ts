/** Where devices find the name server. */
import { NAME_SERVER, urlOf } from '../net/listener.js';
import type { ListenerTable } from '../net/listener-table.js';
import { networkAddress } from '../net/network-address.js';
import type { Range } from '../net/range.js';
import { needsLogin } from './groups/access.js';
import type { Settings } from './layers.js';

export interface NameServerAddress {
  readonly host: string;
  readonly port: number;
  /** Where other hosts find it. None if they are not admitted. */
  readonly networkAddress: string | null;
}

/** The other hosts that `admitByAddress` lets in. */
export function rangesAdmitted(settings: Settings): Range[] {
  return [...(needsLogin(settings) ? [] : settings['allow-client']), ...settings['trust-client']];
}

/** TCP and UDP on one address are one entry. */
export function nameServerAddresses(listeners: ListenerTable, settings: Settings): NameServerAddress[] {
  const ranges = rangesAdmitted(settings);
  const own = listeners.all().filter(({ kind }) => kind === NAME_SERVER.kind);
  return [...new Map(own.map((each) => [urlOf(each), each.endpoint])).values()].flatMap((endpoint) => {
    if (!('host' in endpoint)) return [];
    const { host, port } = endpoint;
    return { host, port, networkAddress: (ranges.length > 0 && networkAddress(host, ranges)) || null };
  });
}
