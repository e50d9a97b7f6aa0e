/** `/api/safe-search`, for everyone or for one profile. */
import type { Household } from '../config/household/household.js';
import type { Settings } from '../config/layers.js';
import { configSetsSafeSearch } from '../config/state-layer.js';
import { invalid } from '../net/proxy-error.js';
import { quote } from '../net/text.js';
import { HttpError } from './answers.js';
import { parseObject, profileIn } from './change-body.js';
import { profileNames, tableInConfig } from './profile-status.js';
import type { ChangeRoute, Route, RouteContext } from './routes.js';
import type { SafeSearchView } from './switch-views.js';

function isInConfig(settings: Settings, profile: string | null): boolean {
  if (profile === null) return configSetsSafeSearch(settings.layers);
  return tableInConfig(settings, profile) !== undefined;
}

function viewOf(settings: Settings, profile: string | null): SafeSearchView {
  const inProfiles = settings.profiles.flatMap((each) => (each['safe-search'] ? each.name : []));
  if (profile !== null && settings['safe-search']) return { enabled: true, fixedBy: 'everyone', inProfiles };
  const enabled = profile === null ? settings['safe-search'] : inProfiles.includes(profile);
  return { enabled, fixedBy: isInConfig(settings, profile) ? 'config' : null, inProfiles };
}

function withSafeSearch(household: Household, profile: string | null, enabled: boolean): Household {
  if (profile === null) return { ...household, safeSearch: enabled };
  const profiles = household.profiles.map((each) =>
    each.name === profile ? { ...each, keys: { ...each.keys, 'safe-search': enabled || undefined } } : each,
  );
  return { ...household, profiles };
}

export function safeSearchRoutes({ daemon: { config }, household: store }: RouteContext): Route[] {
  const viewFor = (profile: unknown): SafeSearchView => {
    const { settings } = config.current;
    return viewOf(settings, profileIn(profile, profileNames(settings)));
  };

  const put: ChangeRoute['change'] = async ({ body, log }) => {
    const { enabled, profile: named = null } = parseObject(body, ['enabled', 'profile']);
    if (typeof enabled !== 'boolean') throw invalid('"enabled" must be true or false');
    await store.change((household, settings) => {
      const profile = profileIn(named, profileNames(settings));
      if (!isInConfig(settings, profile)) return withSafeSearch(household, profile, enabled);
      const what = profile === null ? 'or a flag sets safe-search' : `defines the profile ${quote(profile)}`;
      throw new HttpError(409, `the config file ${what}; change it there`);
    });
    log(
      `switched safe search ${enabled ? 'on' : 'off'} for ${typeof named === 'string' ? `profile ${named}` : 'everyone'}`,
    );
    return [200, viewFor(named)];
  };

  return [
    { method: 'GET', path: '/api/safe-search', read: ({ query }) => viewFor(query.get('profile') || null) },
    { method: 'PUT', path: '/api/safe-search', change: put },
  ];
}
