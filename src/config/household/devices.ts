/** The devices that were named on the page. */
import { checkDeviceName, type DeviceTable, NO_DEVICES } from '../../net/devices.js';
import { type Fields, stringIn, stringsIn } from '../../state/json-fields.js';
import { ownerOf, readDeviceAddresses } from '../devices.js';
import type { PageDevice } from './household.js';

export function parseDevice(fields: Fields): PageDevice {
  const name = stringIn(fields, 'name');
  checkDeviceName(name);
  return { name, addresses: readDeviceAddresses(stringsIn(fields, 'addresses')) };
}

/** A name or an address that the config has taken since is the config's. */
export function devicesOf(stored: readonly PageDevice[], inConfig: DeviceTable = NO_DEVICES): DeviceTable {
  const all = new Map(inConfig);
  for (const { name, addresses } of stored) {
    const free = addresses.filter((address) => ownerOf(address, all) === undefined);
    if (!all.has(name)) all.set(name, free);
  }
  return new Map([...all].filter(([name]) => !inConfig.has(name)));
}
