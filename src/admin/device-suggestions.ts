/** The addresses that were seen and have no name yet, each with the name that the network has for it. */
import { keptWhileUnchanged } from '../dns/dns-settings.js';
import { reverseLookUp } from '../dns/reverse-names.js';
import { parseAddress, withoutZone } from '../net/address.js';
import { isDeviceName } from '../net/devices.js';
import type { UnnamedDevice } from '../stats/people-report.js';
import type { DaemonView } from './daemon-view.js';

/** Each may take a socket for a moment. */
const MAX_ADDRESSES = 64;

const lookUpFor = keptWhileUnchanged(reverseLookUp);

export async function suggestNames({ config, dataPlane, statistics }: DaemonView): Promise<UnnamedDevice[]> {
  await dataPlane?.collectReports();
  const { settings } = config.current;
  const [names, lookUp] = [statistics.names, lookUpFor(settings)];
  const seen = new Set(
    statistics.devices.list().flatMap(({ client }) => (client ? withoutZone(client) : [])),
  );
  const unnamed = [...seen].filter((address) => names.nameOf(address) === undefined).slice(0, MAX_ADDRESSES);
  return Promise.all(
    unnamed.map(async (address) => {
      const parsed = parseAddress(address);
      const [label = ''] = (parsed && (await lookUp(parsed)))?.split('.') ?? [];
      return { address, suggestion: isDeviceName(label) ? label : null };
    }),
  );
}
