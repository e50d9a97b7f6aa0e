/** Devices with names. All addresses of one are one person. */
import { isUnspecified, parseAddress, withoutZone } from './address.js';
import { type Client, networkOf } from './client.js';
import { invalid } from './proxy-error.js';
import { formatRange, tryParseRange } from './range.js';
import { quote } from './text.js';

/** From a name to its addresses, as `parseDeviceAddress` writes them. It is plain data, since workers get a copy. */
export type DeviceTable = ReadonlyMap<string, readonly string[]>;

export const NO_DEVICES: DeviceTable = new Map();
const MAX_NAME_LENGTH = 63;

const NAME = /^[\p{L}\p{N}_](?:[\p{L}\p{M}\p{N}_.'\u2019 -]*[\p{L}\p{M}\p{N}_.'\u2019-])?$/u;
/** Also an address with a slip in it, such as `192.168.1.x`, and the word for the clients of a Unix socket. */
const LIKE_AN_ADDRESS = /^(?:\P{L}*$|\d+\.\d+\.|0x[\da-f]+(?:\.|$)|unix$)/iu;

export const isDeviceName = (text: string): boolean =>
  text.length <= MAX_NAME_LENGTH && NAME.test(text) && !LIKE_AN_ADDRESS.test(text);

export function checkDeviceName(name: string): void {
  if (isDeviceName(name)) return;
  if (name.length > MAX_NAME_LENGTH) throw invalid(`a name may have at most ${MAX_NAME_LENGTH} characters`);
  if (name !== '' && (LIKE_AN_ADDRESS.test(name) || tryParseRange(name)))
    throw invalid(`${quote(name)} could be taken for an address; give the device a name such as tablet`);
  throw invalid(
    "a name begins with a letter or a digit, and may also have dots, ', -, _ and spaces between its words",
  );
}

/** Reads an address, or the /64 of a device that has one to itself. Gives its one spelling. */
export function parseDeviceAddress(text: string): string {
  const written = text.trim().replace(/^\[(.*:.*)\]$/, '$1');
  const address = parseAddress(written.includes(':') ? withoutZone(written) : written);
  if (address && isUnspecified(address)) throw invalid(`${address.text} is no device's address`);
  if (address) return address.text;
  const range = tryParseRange(written);
  if (!range) throw invalid(`${quote(text)} is not an IP address such as 192.168.1.40`);
  if ((range.family === 4 ? [32] : [64, 128]).includes(range.prefix)) return formatRange(range);
  throw invalid(
    `${quote(text)} is a range; a device has single addresses, or an IPv6 /64. Put a range in a profile's clients`,
  );
}

/** An address that stands for a device's, which may be a /64. */
export const addressIn = (address: string): string => address.replace(/(?<=:.*)\/64$/, '');

/** Finds the device that has an address. */
export class DeviceNames {
  private readonly byAddress = new Map<string, string>();
  private readonly hasNetworks: boolean;

  constructor(readonly table: DeviceTable = NO_DEVICES) {
    for (const [name, addresses] of table) for (const address of addresses) this.byAddress.set(address, name);
    this.hasNetworks = [...this.byAddress.keys()].some((address) => address.includes('/'));
  }

  /** @param address A client's, or a /64. */
  nameOf(address: string | null | undefined): string | undefined {
    if (!address) return undefined;
    if (!address.includes(':')) return this.byAddress.get(address);
    const name = this.byAddress.get(withoutZone(address));
    return name ?? (this.hasNetworks ? this.byAddress.get(networkOf(address)) : undefined);
  }

  /** The same client, with the name that its address has now. */
  named<T extends Pick<Client, 'address' | 'device'>>(client: T): T {
    const device = this.nameOf(client.address);
    return device === client.device ? client : { ...client, device };
  }
}

/** Whether two addresses of devices are the same, or one is the /64 of the other. */
export function shareAnAddress(a: string, b: string): boolean {
  return a === b || (a.includes('/') && a === networkOf(b)) || (b.includes('/') && b === networkOf(a));
}
