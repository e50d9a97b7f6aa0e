import { expect, test } from 'vitest';
import { readConfigFile } from '../../src/config/config-file.js';
import { deviceWarnings } from '../../src/config/device-warnings.js';
import { EMPTY_HOUSEHOLD } from '../../src/config/household/household.js';
import { mergeLayers } from '../../src/config/layers.js';
import { withState } from '../../src/config/state-layer.js';
import { Profiles } from '../../src/rules/profiles.js';
import { file } from '../support/servers.js';

const read = (toml: string, flags?) => readConfigFile(file('leproxy.toml', toml), flags);

async function merged(toml: string, household: object) {
  const layers = { file: await read(toml, { 'admin-edit': true }) };
  const settings = mergeLayers(
    withState(layers, {
      edits: { rules: [], pausedUntil: null },
      household: { ...EMPTY_HOUSEHOLD, ...household },
    }),
  );
  const profiles = new Profiles(settings.profiles, undefined);
  return { settings, profilesAt: (address) => profiles.inForce({ user: undefined, address }) };
}

test('a device has one address or several, each in its one spelling', async () => {
  const { devices } = await read(`[devices]
    tv = "::ffff:192.0.2.7"
    "Zoë's tablet" = ["192.0.2.40", "[FD00:0::40]", "fd00::40", "fe80::1%eth0"]
    cabin = "2001:db8:0:1::5/64"`);
  expect([...devices]).toEqual([
    ['tv', ['192.0.2.7']],
    ["Zoë's tablet", ['192.0.2.40', 'fd00::40', 'fe80::1']],
    ['cabin', ['2001:db8:0:1::/64']],
  ]);
});

test.each([
  ['devices = ["tv"]', 'devices: write [devices]'],
  ['[devices]\ntv = []', 'devices."tv": it must be an IP address in quotes'],
  ['[devices]\ntv = "tv.lan"', '"tv.lan" is not an IP address'],
  ['[devices]\ntv = "192.0.2.0/24"', 'is a range'],
  ['[devices]\ntv = "0.0.0.0"', "no device's address"],
  ['[devices.tv]\naddresses = "192.0.2.1"', 'write each device as tablet ='],
  ['[devices]\nblock = ["ads.test"]', 'top-level keys go above the first [table]'],
  ['[devices]\n"192.0.2.1" = "tv"', 'could be taken for an address'],
  ['[devices]\n"192.0.2.x" = "192.0.2.1"', 'could be taken for an address'],
  ['[devices]\n"fd00::a" = "192.0.2.1"', 'could be taken for an address'],
  ['[devices]\n"a\\nb" = "192.0.2.1"', 'a name begins with a letter'],
  ['[devices]\na = "192.0.2.1"\nb = "192.0.2.1"', '192.0.2.1 belongs to the device "a" already'],
  ['[devices]\na = "fd00::/64"\nb = "fd00::1"', 'fd00::1 belongs to the device "a" already'],
  ['[devices]\ntablet = "192.0.2.1"\n[profiles.a]\nclients = "tablte"', '(did you mean "tablet"?)'],
  ['[profiles.a]\nclients = "192.0.2.x"', 'is not an IP address or a range'],
])('%j is a usage error', async (toml, message) => {
  await expect(read(toml)).rejects.toThrow(message);
});

test('a name works in a profile, whichever layer defines either', async () => {
  const { profilesAt } = await merged(
    '[devices]\ntv = "192.0.2.7"\n[profiles.kids]\nclients = ["tablet", "192.0.2.9"]',
    {
      devices: [{ name: 'tablet', addresses: ['192.0.2.40', 'fd00::40'] }],
      profiles: [{ name: 'screens', keys: { clients: ['tv', 'tablet'] } }],
    },
  );
  expect(['192.0.2.7', 'fd00::40', '192.0.2.9', 'fd00::41'].map(profilesAt)).toEqual([
    ['screens'],
    ['kids', 'screens'],
    ['kids'],
    [],
  ]);
  await expect(merged('[profiles.kids]\nclients = "tablet"', {})).rejects.toThrow(
    'profiles.kids: clients: "tablet"',
  );
});

test("what the page stored gives way to the config, and a profile's lost device is nobody", async () => {
  const { settings, profilesAt } = await merged('[devices]\ntv = "192.0.2.7"', {
    devices: [
      { name: 'tv', addresses: ['192.0.2.8'] },
      { name: 'box', addresses: ['192.0.2.7', '192.0.2.9'] },
    ],
    profiles: [{ name: 'kids', keys: { clients: 'tablet' } }],
  });
  expect(Object.fromEntries(settings.devices)).toEqual({ tv: ['192.0.2.7'], box: ['192.0.2.9'] });
  expect(profilesAt('192.0.2.40')).toEqual([]);
  expect(deviceWarnings(settings)).toEqual([
    expect.stringContaining('profile kids: there is no device "tablet"'),
    expect.stringContaining('the config file has a device of that name'),
    expect.stringContaining('it belongs to the device "tv"'),
  ]);
});
