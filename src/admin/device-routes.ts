/** `/api/devices` */
import { isDeepStrictEqual } from 'node:util';
import { ownerOf, readDeviceAddresses } from '../config/devices.js';
import type { Household, PageProfile } from '../config/household/household.js';
import type { Settings } from '../config/layers.js';
import { checkDeviceName } from '../net/devices.js';
import { describeError, invalid } from '../net/proxy-error.js';
import { quote } from '../net/text.js';
import type { NamedDevice } from '../stats/people-report.js';
import { HttpError } from './answers.js';
import { parseObject } from './change-body.js';
import { suggestNames } from './device-suggestions.js';
import type { ChangeRoute, Route, RouteContext } from './routes.js';

const MAX_DEVICES = 500;

interface NewDevice {
  readonly name: string;
  readonly addresses: readonly string[];
  /** The name that it had until now. */
  readonly replaces: string;
}

const profilesNaming = (name: string, profiles: Settings['profiles'] = []): string[] =>
  profiles.filter(({ devices }) => devices?.includes(name)).map((profile) => profile.name);

const isInConfig = (name: string, { layers }: Settings): boolean => layers.file?.devices?.has(name) === true;

const isShadowed = (name: string, settings: Settings): boolean =>
  isInConfig(name, settings) && settings.household.devices.some((each) => each.name === name);

function describeDevice(name: string, settings: Settings): NamedDevice {
  const addresses = settings.devices.get(name) ?? [];
  return {
    name,
    addresses,
    readOnly: isInConfig(name, settings),
    ...(isShadowed(name, settings) && { shadows: true }),
    profiles: profilesNaming(name, settings.profiles),
  };
}

export function namedDevices(settings: Settings): NamedDevice[] {
  return [...settings.devices.keys()].map((name) => describeDevice(name, settings));
}

function parseNewDevice(name: string, body: string): NewDevice {
  checkDeviceName(name);
  const { addresses, replaces = name } = parseObject(body, ['addresses', 'replaces']);
  if (typeof replaces !== 'string') throw invalid('"replaces" must be the name of a device');
  try {
    return { name, addresses: readDeviceAddresses(addresses), replaces };
  } catch (error) {
    throw invalid(`"addresses": ${describeError(error)}`);
  }
}

function checkNotInConfig(name: string, settings: Settings): void {
  if (isInConfig(name, settings))
    throw new HttpError(409, `the device ${quote(name)} is defined in the config file; change it there`);
}

function checkExists(name: string, settings: Settings): void {
  if (!settings.devices.has(name)) throw new HttpError(404, `there is no device ${quote(name)}`);
}

function checkRename({ name, replaces }: NewDevice, settings: Settings): void {
  checkExists(replaces, settings);
  checkNotInConfig(replaces, settings);
  if (settings.devices.has(name)) throw new HttpError(409, `there is a device ${quote(name)} already`);
  const [profile] = profilesNaming(replaces, settings.layers.file?.profiles);
  if (profile !== undefined)
    throw new HttpError(
      409,
      `the profile ${profile} in the config file names ${quote(replaces)}, so it must keep that name`,
    );
}

function checkNewDevice(device: NewDevice, household: Household, settings: Settings): void {
  const { name, addresses, replaces } = device;
  checkNotInConfig(name, settings);
  if (replaces !== name) checkRename(device, settings);
  if (!settings.devices.has(replaces) && household.devices.length >= MAX_DEVICES)
    throw new HttpError(409, `there are ${MAX_DEVICES} devices already`);
  const others = new Map([...settings.devices].filter(([each]) => each !== replaces));
  for (const address of addresses) {
    const owner = ownerOf(address, others);
    if (owner !== undefined)
      throw new HttpError(409, `${address} belongs to the device ${quote(owner)} already`);
  }
}

function withRenamed(profile: PageProfile, { name, replaces }: NewDevice): PageProfile {
  const clients: unknown[] = [profile.keys.clients].flat();
  if (name === replaces || !clients.includes(replaces)) return profile;
  const renamed = new Set(clients.map((each) => (each === replaces ? name : each)));
  return { ...profile, keys: { ...profile.keys, clients: [...renamed] } };
}

function withDevice(household: Household, device: NewDevice): Household {
  const { name, addresses, replaces } = device;
  const index = household.devices.findIndex((each) => each.name === replaces);
  const devices = household.devices.toSpliced(index < 0 ? Infinity : index, 1, { name, addresses });
  if (isDeepStrictEqual(devices, household.devices)) return household;
  return { ...household, devices, profiles: household.profiles.map((each) => withRenamed(each, device)) };
}

function withoutDevice(household: Household, name: string, settings: Settings): Household {
  checkExists(name, settings);
  checkNotInConfig(name, settings);
  const profiles = profilesNaming(name, settings.profiles);
  if (profiles.length > 0)
    throw new HttpError(
      409,
      `${quote(name)} is in the profile${profiles.length > 1 ? 's' : ''} ${profiles.join(' and ')}; take it out there first`,
    );
  return { ...household, devices: household.devices.filter((each) => each.name !== name) };
}

export function deviceRoutes({ daemon, household: store }: RouteContext): Route[] {
  const put: ChangeRoute['change'] = async ({ params: [name = ''], body, log }) => {
    const device = parseNewDevice(name, body);
    const isRenamed = device.replaces !== name;
    let isNew = false as boolean;
    await store.change((household, settings) => {
      checkNewDevice(device, household, settings);
      isNew = !settings.devices.has(device.replaces);
      if (isRenamed && daemon.ledger) daemon.ledger.handover.rename = { from: device.replaces, to: name };
      return withDevice(household, device);
    });
    const detail = `${isRenamed ? `${device.replaces} to ` : ''}${name} (${device.addresses.join(', ')})`;
    log(`${isNew ? 'named' : isRenamed ? 'renamed' : 'changed'} a device`, detail);
    return [isNew ? 201 : 200, describeDevice(name, daemon.config.current.settings)];
  };

  const remove: ChangeRoute['change'] = async ({ params: [name = ''], log }) => {
    const device = describeDevice(name, daemon.config.current.settings);
    await store.change((household, settings) => withoutDevice(household, name, settings));
    log('removed a device', name);
    return [200, device];
  };

  const removeShadowed: ChangeRoute['change'] = async ({ params: [name = ''], log }) => {
    await store.change((household, settings) => {
      if (!isShadowed(name, settings))
        throw new HttpError(404, `the page has no device ${quote(name)} that gives way to the config's`);
      return { ...household, devices: household.devices.filter((each) => each.name !== name) };
    });
    log("removed its own device, which gave way to the config's", name);
    return [200, describeDevice(name, daemon.config.current.settings)];
  };

  return [
    { method: 'GET', path: '/api/devices', read: () => namedDevices(daemon.config.current.settings) },
    { method: 'GET', path: '/api/unnamed-devices', read: () => suggestNames(daemon) },
    { method: 'PUT', path: '/api/devices/*', change: put },
    { method: 'DELETE', path: '/api/devices/*', change: remove },
    { method: 'DELETE', path: '/api/devices/*/shadowed', change: removeShadowed },
  ];
}
