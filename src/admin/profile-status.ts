/** Each profile's settings, and whether it is in force. */
import { hasUser } from '../config/groups/access.js';
import { LIST_KEYS } from '../config/household/profiles.js';
import type { Settings } from '../config/layers.js';
import type { Profile } from '../config/profiles.js';
import { clockOf } from '../config/timezone.js';
import { quote } from '../net/text.js';
import { isInForceAt, nextChange, nextUsualEnd, overrideAt } from '../rules/profile-times.js';
import type { Fields } from '../state/json-fields.js';
import { HttpError } from './answers.js';
import type { ConfigView } from './daemon-view.js';
import { shownLists } from './profile-lists.js';
import type { ProfileKeys, ProfileView } from './profile-view.js';

export const profileNames = ({ profiles }: Settings): string[] => profiles.map(({ name }) => name);

export function profileNamed({ profiles }: Settings, name: string): Profile {
  const profile = profiles.find((each) => each.name === name);
  if (!profile) throw new HttpError(404, `there is no profile ${quote(name)}`);
  return profile;
}

/** None if the config file has no such profile. */
export function tableInConfig({ layers }: Settings, name: string): Fields | undefined {
  return layers.file?.profileTables?.get(name);
}

function keysOf(config: ConfigView, profile: Profile, table: Fields): ProfileKeys {
  const written = Object.entries(table).filter(([key]) => !LIST_KEYS.some((each) => each === key));
  return { ...Object.fromEntries(written), ...shownLists(config, profile) };
}

export function unknownUsers(config: ConfigView, { users = [] }: Profile): string[] {
  // A client certificate can name any user.
  return config.settings['tls-client-ca'] === undefined ? users.filter((name) => !hasUser(config, name)) : [];
}

export function profileStatus(config: ConfigView, name: string): ProfileView {
  const { settings } = config;
  const [profile, clock, now] = [profileNamed(settings, name), clockOf(settings), Date.now()];
  const inConfig = tableInConfig(settings, name);
  const onPage = settings.household.profiles.find((each) => each.name === name);
  const { hours = [], devices = [] } = profile;
  const override = overrideAt(profile);
  return {
    name,
    source: inConfig ? 'config' : 'page',
    shadows: inConfig !== undefined && onPage !== undefined,
    settings: keysOf(config, profile, inConfig ?? onPage?.keys ?? {}),
    unknown: [...unknownUsers(config, profile), ...devices.filter((each) => !settings.devices.has(each))],
    spans: hours.map(({ text, days, fromMs, toMs }) => ({ text, days, fromMs, toMs })),
    inForce: override?.inForce ?? isInForceAt(profile, clock, now),
    changesAt: nextChange(profile, clock, now) ?? null,
    usualEndAt: (clock && nextUsualEnd(hours, clock, now)) ?? null,
    override: override
      ? { inForce: override.inForce, createdAt: override.createdAt, endsAt: override.endsAt }
      : null,
  };
}
