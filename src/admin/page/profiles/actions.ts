/** What the buttons of a profile do. */
import type { ProfileView } from '../../profile-view.js';
import { change } from '../state/change.js';
import { currentStatus } from '../state/status.js';
import { tell } from '../state/toast.js';
import { describeState } from './words.js';

export const pathOf = (name: string): string => `api/profiles/${encodeURIComponent(name)}`;

export const tellState = (profile: ProfileView, first = ''): void =>
  tell(`${first}${profile.name} is ${describeState(profile, currentStatus().now)}.`);

async function changeOverride(method: 'PUT' | 'DELETE', name: string, body?: object): Promise<void> {
  const profile = await change<ProfileView>(method, `${pathOf(name)}/override`, body);
  if (profile) tellState(profile);
}

/** The server counts them from when the profile would next be in force. */
export const giveMoreTime = ({ name }: ProfileView): Promise<void> =>
  changeOverride('PUT', name, { inForce: false, for: '30m', extend: true });

export function putInForce({ name, usualEndAt }: ProfileView): Promise<void> {
  // Its hours never end, so only a suspension keeps it from being in force.
  if (usualEndAt === null) return changeOverride('DELETE', name);
  const seconds = Math.max(1, Math.ceil((usualEndAt - currentStatus().now) / 1000));
  return changeOverride('PUT', name, { inForce: true, for: `${seconds}s` });
}

export const endOverride = ({ name }: ProfileView): Promise<void> => changeOverride('DELETE', name);

export async function deleteShadowed({ name }: ProfileView): Promise<void> {
  if (await change('DELETE', `${pathOf(name)}/shadowed`))
    tell(`Deleted the page's own ${name}. The config's goes on.`);
}
