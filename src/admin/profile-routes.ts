/** `/api/profiles` */
import { checkDevicesOf } from '../config/devices.js';
import type { Household, PageProfile } from '../config/household/household.js';
import { profileOf } from '../config/household/profiles.js';
import type { Settings } from '../config/layers.js';
import { normalTable } from '../config/profile-table.js';
import { invalid } from '../net/proxy-error.js';
import { quote } from '../net/text.js';
import { within } from '../net/usage-error.js';
import { HttpError } from './answers.js';
import { parseJsonObject } from './change-body.js';
import type { EditStore } from './edit-store.js';
import { fetchListsFor, takeLists, withListsOf } from './profile-lists.js';
import { profileNamed, profileStatus, tableInConfig } from './profile-status.js';
import type { ChangeRoute, Route, RouteContext } from './routes.js';

const MAX_PROFILES = 100;
const MAX_NAME_LENGTH = 64;
const MAX_SPANS = 100;
const MAX_LOGGED_LENGTH = 2000;
const MAX_BODY_BYTES = 128 * 1024;

function checkProfile(profile: PageProfile, settings: Settings): void {
  const { name } = profile;
  if (name.length > MAX_NAME_LENGTH) throw invalid(`a name may have at most ${MAX_NAME_LENGTH} characters`);
  if (name.endsWith(' ')) throw invalid('a name may not end with a space');
  const { hours = [], devices = [] } = profileOf(profile);
  if (hours.length > MAX_SPANS) throw invalid(`hours: it may have at most ${MAX_SPANS} spans`);
  // A device that has gone since does not keep the rest from being changed.
  const namedBefore = settings.profiles.find((each) => each.name === name)?.devices ?? [];
  checkDevicesOf({ name, devices: devices.filter((each) => !namedBefore.includes(each)) }, settings.devices);
}

function refuseIfInConfig(settings: Settings, name: string): void {
  if (tableInConfig(settings, name))
    throw new HttpError(409, `the config file defines the profile ${quote(name)}; change it there`);
}

function check(profile: PageProfile, settings: Settings): void {
  refuseIfInConfig(settings, profile.name);
  within(`profile ${quote(profile.name)}`, () => checkProfile(profile, settings));
}

function withProfile({ profiles }: Household, profile: PageProfile): PageProfile[] {
  if (profiles.some(({ name }) => name === profile.name))
    return profiles.map((each) => (each.name === profile.name ? profile : each));
  if (profiles.length >= MAX_PROFILES)
    throw new HttpError(409, `the page holds at most ${MAX_PROFILES} profiles`);
  return [...profiles, profile];
}

export function profileRoutes({ daemon, household: store }: RouteContext, edits: EditStore): Route[] {
  const { config } = daemon;

  // The check before the downloads spares them. It is made again in the change's turn, as they may take long.
  const put: ChangeRoute['change'] = async ({ params: [name = ''], body, log }) => {
    refuseIfInConfig(config.current.settings, name);
    const { keys, lists } = takeLists(config.current, name, parseJsonObject(body));
    const profile = { name, keys: normalTable(keys) };
    check(profile, config.current.settings);
    const fetched = await fetchListsFor(daemon, name, lists);
    let isNew = false as boolean;
    await store.change((household, settings) => {
      check(profile, settings);
      isNew = !household.profiles.some((each) => each.name === name);
      return {
        ...household,
        profiles: withProfile(household, profile),
        lists: withListsOf(household.lists, name, lists),
      };
    }, fetched);
    const status = profileStatus(config.current, name);
    log(
      `${isNew ? 'made' : 'changed'} profile ${name}`,
      JSON.stringify(status.settings).slice(0, MAX_LOGGED_LENGTH),
    );
    return [isNew ? 201 : 200, status];
  };

  const remove: ChangeRoute['change'] = async ({ params: [name = ''], log }) => {
    const status = profileStatus(config.current, name);
    await store.change((household, settings) => {
      refuseIfInConfig(settings, profileNamed(settings, name).name);
      return {
        ...household,
        profiles: household.profiles.filter((each) => each.name !== name),
        overrides: household.overrides.filter(({ profile }) => profile !== name),
        lists: household.lists.filter(({ profile }) => profile !== name),
      };
    });
    log(`deleted profile ${name}`);
    // They are in another file. After a crash just here they stay, with no effect, and the page says so.
    await edits.removeRulesOf(name);
    return [200, status];
  };

  /** The rules, lists and override of that name stay, as they are now those of the config's profile. */
  const removeShadowed: ChangeRoute['change'] = async ({ params: [name = ''], log }) => {
    await store.change((household, settings) => {
      const profiles = household.profiles.filter((each) => each.name !== name);
      if (!tableInConfig(settings, name) || profiles.length === household.profiles.length)
        throw new HttpError(404, `the page has no profile ${quote(name)} that gives way to the config's`);
      return { ...household, profiles };
    });
    log(`deleted its own profile ${name}, which gave way to the config's`);
    return [200, profileStatus(config.current, name)];
  };

  const all = (): unknown =>
    config.current.settings.profiles.map(({ name }) => profileStatus(config.current, name));
  return [
    { method: 'GET', path: '/api/profiles', read: all },
    {
      method: 'GET',
      path: '/api/profiles/*',
      read: ({ params: [name = ''] }) => profileStatus(config.current, name),
    },
    { method: 'PUT', path: '/api/profiles/*', maxBodyBytes: MAX_BODY_BYTES, change: put },
    { method: 'DELETE', path: '/api/profiles/*', change: remove },
    { method: 'DELETE', path: '/api/profiles/*/shadowed', change: removeShadowed },
  ];
}
