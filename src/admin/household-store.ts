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
import type { ChangeState } from './daemon-view.js';
import { OverrideTimer } from './override-timer.js';

const RETRY_SAVE_MS = 5000;

/** It runs in its turn, so what it checks still holds when its result is written. It throws to refuse the change. */
type HouseholdEdit = (household: Household, settings: Settings) => Household;

export class HouseholdStore {
  private readonly overrides: OverrideTimer;
  /** The last that the clock gave, unless a change has been written since. */
  private followed: Household | undefined;

  private constructor(
    private readonly folder: StateFolder | undefined,
    private readonly file: StateFile<Household> | undefined,
    private readonly changeState: ChangeState,
    stored: Household,
  ) {
    this.overrides = new OverrideTimer(stored.overrides, () => this.followClock());
  }

  /**
   * Reads the stored household, and puts it in force.
   * @param folder Without one, the household ends with the process.
   */
  static async open(folder: StateFolder | undefined, changeState: ChangeState): Promise<HouseholdStore> {
    const file = folder && householdFile(folder);
    const household = (await file?.read()) ?? EMPTY_HOUSEHOLD;
    const store = new HouseholdStore(folder, file, changeState, household);
    await store.followClock(household);
    return store;
  }

  /**
   * Resolves when the change is on the disk, and in force in every worker. If it rejects, nothing has changed.
   * @param lists Those that the change names for the first time. Fetch them first, so that no other change waits.
   */
  change(edit: HouseholdEdit, lists?: readonly LoadedList[]): Promise<void> {
    return this.changeState({
      next: (state, settings) => {
        const edited = edit(state.household, settings);
        if (edited === state.household) return state;
        if (edited.overrides !== state.household.overrides) this.overrides.lookIn(0);
        // What is in force is what the next start will read.
        return { ...state, household: parseHousehold(JSON.parse(JSON.stringify(edited)) as Fields) };
      },
      save: ({ household }) => this.write(household),
      lists,
      close: true,
    });
  }

  /** An override ends even if that cannot be written: a full disk must not put off a bedtime. */
  private followClock(stored?: Household): Promise<void> {
    let hasMoved = false;
    return this.changeState({
      next: (state) => {
        const before = stored ?? state.household;
        const household = { ...before, overrides: this.overrides.follow(before.overrides) };
        hasMoved = !isDeepStrictEqual(household.overrides, before.overrides);
        return hasMoved || (stored && !isDeepStrictEqual(stored, state.household))
          ? { ...state, household }
          : state;
      },
      save: async ({ household }) => (hasMoved ? this.save(household) : undefined),
      close: true,
    });
  }

  private async write(household: Household): Promise<void> {
    const { followed } = this;
    // Another try at that one must not come after this.
    this.followed = undefined;
    await this.file?.write(household).catch((error: unknown) => {
      this.followed = followed;
      throw new HttpError(500, `nothing was changed: ${describeError(error)}`);
    });
  }

  /** A proxy that only reads the file must not take the folder from the one that has it. */
  private async save(household: Household): Promise<void> {
    if (!this.folder?.isOpen) return;
    this.followed = household;
    if (await this.file?.save(household)) return;
    setTimeout(() => this.followed === household && void this.save(household), RETRY_SAVE_MS).unref();
  }
}
