/** The layer of the settings that the page changes. It is made from the page's rules and its household. */
import { StateFolder } from '../state/state-folder.js';
import { type Edits, editsOf, valuesOf } from './edits.js';
import { editsFile, readEdits } from './edits-file.js';
import { devicesOf } from './household/devices.js';
import { householdFile } from './household/file.js';
import { EMPTY_HOUSEHOLD, type Household } from './household/household.js';
import { listKeysOf } from './household/lists.js';
import { OverrideLifetimes } from './household/overrides.js';
import { profileOf } from './household/profiles.js';
import type { Layers, Settings } from './layers.js';
import type { Profile } from './profiles.js';

export interface PageState {
  readonly edits: Edits;
  readonly household: Household;
}

export function stateOf(settings: Settings): PageState {
  return { edits: editsOf(settings), household: settings.household };
}

/** It takes no lock, so it works beside a running proxy. */
export async function readState(
  path: string | undefined,
  warn: (message: string) => void,
): Promise<PageState> {
  const folder = new StateFolder(path, warn);
  const edits = await readEdits(editsFile(folder));
  const stored = (await householdFile(folder).read()) ?? EMPTY_HOUSEHOLD;
  const overrides = new OverrideLifetimes(stored.overrides).follow(stored.overrides, Date.now());
  return { edits, household: { ...stored, overrides } };
}

/**
 * Of two profiles with one name, the config's holds. Only a profile that exists gets lists and overrides, since an entry
 * with nothing but those would be a profile for everyone.
 */
function profilesOf({ profiles, lists, overrides }: Household, inConfig: readonly Profile[]): Profile[] {
  const taken = inConfig.map(({ name }) => ({ name }));
  const own = profiles.filter(({ name }) => !taken.some((each) => each.name === name)).map(profileOf);
  return [...taken, ...own].map((profile) => {
    const its = overrides.filter((override) => override.profile === profile.name);
    return { ...profile, ...listKeysOf(lists, profile.name), ...(its.length > 0 && { overrides: its }) };
  });
}

/** A `false` in the config file counts too. */
export function configSetsSafeSearch({ file, flags }: Layers): boolean {
  return [file, flags].some((layer) => layer?.given['safe-search'] !== undefined);
}

/** The layer gives way to what the config defines, so it is made anew when that changes. */
export function withState(layers: Layers, { edits, household }: PageState): Layers {
  const state = {
    given: {
      ...valuesOf(edits),
      ...listKeysOf(household.lists, null),
      ...(household.safeSearch && !configSetsSafeSearch(layers) && { 'safe-search': true }),
    },
    profiles: profilesOf(household, layers.file?.profiles ?? []),
    devices: devicesOf(household.devices, layers.file?.devices),
    household,
  };
  return { ...layers, state };
}
