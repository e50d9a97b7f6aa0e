/** What a change of the config file has taken from the devices and profiles of the page. */
import { quote } from '../net/text.js';
import { ownerOf } from './devices.js';
import type { Settings } from './layers.js';

export function deviceWarnings({ devices, profiles, household, layers }: Settings): string[] {
  const gone = profiles.flatMap(({ name, devices: names = [] }) =>
    names
      .filter((device) => !devices.has(device))
      .map(
        (device) =>
          `profile ${name}: there is no device ${quote(device)} any more, so that name stands for nobody`,
      ),
  );
  const taken = household.devices.flatMap(({ name, addresses }) =>
    addresses
      .filter((address) => !devices.get(name)?.includes(address))
      .map((address) => {
        const why = layers.file?.devices?.has(name)
          ? 'the config file has a device of that name'
          : `it belongs to the device ${quote(ownerOf(address, devices) ?? '')}`;
        return `device ${name}: the address ${address} from the status page does not count, as ${why}`;
      }),
  );
  return [...gone, ...taken];
}
