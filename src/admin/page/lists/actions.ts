/** Changes to lists, and what the page says after each. */
import type { ListRow } from '../../list-rows.js';
import { isProblem, type Problem } from '../api.js';
import { counted } from '../format.js';
import { change, send } from '../state/change.js';
import { currentStatus } from '../state/status.js';
import { tell } from '../state/toast.js';
import { fetchAllAgain } from '../state/use-fetch.js';
import { titleOf } from './well-known.js';

export type NewList = Pick<ListRow, 'url' | 'kind' | 'profile'>;

export const pathOf = ({ id }: Pick<ListRow, 'id'>): string => `api/lists/${id}`;

export const ownerOf = ({ profile }: NewList): string =>
  profile === null ? 'everyone' : `profile ${profile}`;

/** The pause lifts everyone's block lists, and no others. */
export const isPaused = ({ kind, profile }: NewList, pausedUntil: number | null): boolean =>
  pausedUntil !== null && kind === 'block' && profile === null;

function whatHolds(list: ListRow): string {
  const { edits, reportOnly } = currentStatus();
  if (list.entries === null) return `It is not in force: ${list.problem ?? 'it is switched off'}.`;
  const size = `It has ${counted(list.entries, 'entry', 'entries')}`;
  if (isPaused(list, edits.pausedUntil)) return `${size}, and blocks once the pause is over.`;
  if (reportOnly && list.kind === 'block') return `${size}, which --report-only lets through.`;
  return list.profile === null ? `${size}.` : `${size}, and holds while that profile is in force.`;
}

/** Gives the problem, if there is one, for the form to show. */
export async function addList(wanted: NewList): Promise<Problem | undefined> {
  const list = await send<ListRow>('POST', 'api/lists', wanted);
  if (isProblem(list)) return list;
  tell(`Added ${titleOf(list)} for ${ownerOf(list)}. ${whatHolds(list)}`);
  return undefined;
}

async function restoreList(removed: ListRow): Promise<void> {
  const list = await change<ListRow>('POST', `${pathOf(removed)}/restore`);
  if (list) tell(`Put back ${titleOf(list)} for ${ownerOf(list)}. ${whatHolds(list)}`);
}

export async function removeList(list: ListRow): Promise<void> {
  if (await change('DELETE', pathOf(list)))
    tell(`Removed ${titleOf(list)} for ${ownerOf(list)}.`, () => restoreList(list));
}

export async function switchList(before: ListRow, enabled: boolean): Promise<void> {
  const list = await change<ListRow>('PATCH', pathOf(before), { enabled });
  if (!list) return;
  const done = `Switched ${enabled ? 'on' : 'off'} ${titleOf(list)} for ${ownerOf(list)}.`;
  tell(enabled ? `${done} ${whatHolds(list)}` : done, () => switchList(list, !enabled));
}

export async function refreshList(before: ListRow): Promise<void> {
  const list = await change<ListRow>('POST', `${pathOf(before)}/refresh`);
  // A failure changes the row too.
  if (list) tell(`Refreshed ${titleOf(list)}. ${whatHolds(list)}`);
  else await fetchAllAgain();
}
