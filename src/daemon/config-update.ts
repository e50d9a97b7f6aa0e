/** A new config on its way to a worker. Lists can be huge, so those that the worker has are not sent again. */
import type { LoadedList } from '../lists/list-source.js';
import type { LoadedConfig } from './load-config.js';

export interface ConfigUpdate extends Omit<LoadedConfig, 'lists'> {
  /** A number is the index of a list in the worker's config. */
  readonly lists: readonly (LoadedList | number)[];
}

export function createUpdate(before: LoadedConfig, after: LoadedConfig): ConfigUpdate {
  const lists = after.lists.map((list) => (before.lists.includes(list) ? before.lists.indexOf(list) : list));
  return { ...after, lists };
}

export function applyUpdate(before: LoadedConfig, update: ConfigUpdate): LoadedConfig {
  const lists = update.lists.flatMap((list) =>
    typeof list === 'number' ? (before.lists[list] ?? []) : list,
  );
  return { ...update, lists };
}
