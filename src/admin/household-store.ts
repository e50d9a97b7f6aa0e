/** Changes the household, and keeps it in the state folder. The household in force is `settings.household`. */
import { isDeepStrictEqual } from 'node:util';
import { householdFile, parseHousehold } from '../config/household/file.js';
import { EMPTY_HOUSEHOLD, type Household } from '../config/household/household.js';
import type { Settings } from '../config/layers.js';
import type { LoadedList } from '../lists/list-source.js';
import { describeError } from '../net/proxy-error.js';
import type { Fields } from '../state/json-fields.js';
import type { StateFile } from '../state/state-file.js';
import type { StateFolder } from '../state/state-folder.js';
import { HttpError } from './answers.js';
import type { StateChange } from './daemon-view.js';

/** It runs in its turn, so what it checks still holds when its result is written. It throws to refuse the change. */
export type HouseholdEdit = (household: Household, settings: Settings) => Household;

export class HouseholdStore {
  private constructor(
    private readonly file: StateFile<Household> | undefined,
    private readonly changeState: (change: StateChange) => Promise<void>,
  ) {}

  /**
   * Reads the stored household, and puts it in force.
   * @param folder Without one, the household ends with the process.
   */
  static async open(
    folder: StateFolder | undefined,
    changeState: (change: StateChange) => Promise<void>,
  ): Promise<HouseholdStore> {
    const file = folder && householdFile(folder);
    const household = (await file?.read()) ?? EMPTY_HOUSEHOLD;
    await changeState({
      next: (state) => (isDeepStrictEqual(state.household, household) ? state : { ...state, household }),
    });
    return new HouseholdStore(file, changeState);
  }

  /** Why the file cannot be read, as a sentence that names it. */
  get problem(): string | undefined {
    return this.file?.problem;
  }

  /**
   * Resolves when the change is on the disk, and in force in every worker. If it rejects, nothing has changed.
   * @param lists Those that the change names for the first time. Fetch them first, so that no other change waits.
   */
  change(edit: HouseholdEdit, lists?: readonly LoadedList[]): Promise<void> {
    return this.changeState({
      next(state, settings) {
        const edited = edit(state.household, settings);
        if (edited === state.household) return state;
        // What is in force is what the next start will read.
        return { ...state, household: parseHousehold(JSON.parse(JSON.stringify(edited)) as Fields) };
      },
      save: async ({ household }) =>
        this.file?.write(household).catch((error: unknown) => {
          throw new HttpError(500, `nothing was changed: ${describeError(error)}`);
        }),
      lists,
      close: true,
    });
  }
}
