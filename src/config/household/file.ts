/** The file that holds the household. Later releases must read it; test/fixtures has a sample. */
import { booleanIn, type Fields, objectsIn } from '../../state/json-fields.js';
import type { StateFile } from '../../state/state-file.js';
import type { StateFolder } from '../../state/state-folder.js';
import { parseDevice } from './devices.js';
import type { Household } from './household.js';
import { parseList } from './lists.js';
import { parseOverride } from './overrides.js';
import { parseProfile } from './profiles.js';

/** A reader checks only what cannot change: what the config defines today must not make the file a damaged one. */
export function parseHousehold(content: Fields): Household {
  return {
    profiles: objectsIn(content, 'profiles').map(parseProfile),
    overrides: objectsIn(content, 'overrides').map(parseOverride),
    devices: objectsIn(content, 'devices').map(parseDevice),
    lists: objectsIn(content, 'lists').map(parseList),
    safeSearch: booleanIn(content, 'safeSearch'),
  };
}

export function householdFile(folder: StateFolder): StateFile<Household> {
  return folder.file<Household>('household.json', {
    version: 1,
    parse: parseHousehold,
    ifUnreadable: 'no profile, device or list from the page holds or can be added',
  });
}
