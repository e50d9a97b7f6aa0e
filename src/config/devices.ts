/** The `[devices]` table of the config file, and the names of devices in a profile's `clients`. */
import {
  checkDeviceName,
  type DeviceTable,
  isDeviceName,
  parseDeviceAddress,
  shareAnAddress,
} from '../net/devices.js';
import { invalid } from '../net/proxy-error.js';
import { parseRange, type Range } from '../net/range.js';
import { quote } from '../net/text.js';
import { UsageError, within, withoutPassword } from '../net/usage-error.js';
import type { Audience } from '../rules/profiles.js';
import { DEFINITIONS } from './definitions.js';
import { nearMiss } from '../net/near-miss.js';
import { isText, readText } from './reference.js';
import { isTable } from './toml-table.js';

const MAX_DEVICE_ADDRESSES = 32;

const EXAMPLE = 'tablet = ["192.168.1.40", "fd00::40"]';

/** Takes one address, or a list of them. */
export function readDeviceAddresses(value: unknown): string[] {
  const texts = Array.isArray(value) ? (value as unknown[]) : [value];
  if (texts.length === 0 || !texts.every(isText))
    throw invalid('it must be an IP address in quotes, or a list of those');
  const parse = (text: string): string => parseDeviceAddress(withoutPassword(text));
  const addresses = [...new Set(texts.map((text) => readText(text, parse, "a device's IP address")))];
  if (addresses.length > MAX_DEVICE_ADDRESSES) throw invalid(`it has over ${MAX_DEVICE_ADDRESSES} addresses`);
  return addresses;
}

/** The device that has the address, or one within it. */
export function ownerOf(address: string, devices: DeviceTable): string | undefined {
  for (const [name, addresses] of devices)
    if (addresses.some((each) => shareAnAddress(each, address))) return name;
  return undefined;
}

function readDevice(name: string, value: unknown, others: DeviceTable): string[] {
  if (isTable(value)) throw invalid(`write each device as ${EXAMPLE}, and a name with dots in "quotes"`);
  checkDeviceName(name);
  let addresses;
  try {
    addresses = readDeviceAddresses(value);
  } catch (error) {
    throw Object.hasOwn(DEFINITIONS, name) ? invalid('top-level keys go above the first [table]') : error;
  }
  for (const address of addresses) {
    const owner = ownerOf(address, others);
    if (owner !== undefined) throw invalid(`${address} belongs to the device ${quote(owner)} already`);
  }
  return addresses;
}

export function readDevices(table: unknown = {}): DeviceTable {
  if (!isTable(table))
    throw new UsageError(`devices: write [devices], and under it lines such as ${EXAMPLE}`);
  const devices = new Map<string, string[]>();
  for (const [name, value] of Object.entries(table))
    devices.set(
      name,
      within(`devices.${quote(name)}`, () => readDevice(name, value, devices)),
    );
  return devices;
}

/** Reads one of a profile's `clients`. Whether a name is known shows only when all layers are read. */
export const parseClient = (text: string): Range | string => (isDeviceName(text) ? text : parseRange(text));

export function checkDevicesOf({ devices: names = [] }: Audience, devices: DeviceTable): void {
  const unknown = names.find((name) => !devices.has(name));
  if (unknown === undefined) return;
  const hint = nearMiss(unknown, [...devices.keys()]);
  throw invalid(`clients: ${quote(unknown)} is not an IP address, a range or the name of a device${hint}`);
}

/** For the profiles of the config file. One from the page names nobody for a device that is gone. */
export function checkDeviceNames(profiles: readonly Audience[], devices: DeviceTable): void {
  for (const profile of profiles) within(`profiles.${profile.name}`, () => checkDevicesOf(profile, devices));
}

export function withDeviceAddresses<T extends Audience>(profile: T, devices: DeviceTable): T {
  const addresses = profile.devices?.flatMap((name) => devices.get(name) ?? []);
  return addresses ? { ...profile, deviceAddresses: addresses.map(parseRange) } : profile;
}
