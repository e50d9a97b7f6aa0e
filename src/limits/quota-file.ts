/** quotas.json in the state folder. */
import type { SavedCount } from './quota-counts.js';
import type { StateFile } from '../state/state-file.js';
import type { StateFolder } from '../state/state-folder.js';

export type QuotaFile = StateFile<{ counts: readonly SavedCount[] }>;

function isCount(value: unknown): value is SavedCount {
  const { person, scope, used, since } = Object(value) as Record<string, unknown>;
  const isAmount = (amount: unknown): boolean => Number.isSafeInteger(amount) && Number(amount) >= 0;
  return typeof person === 'string' && typeof scope === 'string' && isAmount(used) && isAmount(since);
}

export function quotaFile(folder: StateFolder): QuotaFile {
  return folder.file<{ counts: readonly SavedCount[] }>('quotas.json', {
    version: 1,
    ifUnreadable: 'quotas count from zero and are not saved',
    parse({ counts }) {
      if (!Array.isArray(counts) || !counts.every(isCount)) throw new Error('its counts cannot be read');
      return { counts };
    },
  });
}
