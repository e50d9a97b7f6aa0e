/** Whom to ask about: people as the proxy has seen them and as the settings name them, in the profiles that they really share. */
import { admitsOtherHosts, describeUnknownUser, needsLogin } from '../../config/groups/access.js';
import { EVERYONE, formatQuota } from '../../limits/limits.js';
import { isLoopback, parseSystemAddress } from '../../net/address.js';
import { type Client, personOf } from '../../net/client.js';
import { addressIn } from '../../net/devices.js';
import { type ListenerPort, NAME_SERVER } from '../../net/listener.js';
import { addressWithin, anyContains, formatRange } from '../../net/range.js';
import { clientPorts, type ProxyModel } from '../../routing/model.js';
import { Profiles } from '../../rules/profiles.js';
import { admitByAddress, admitsAddress, describeStranger } from '../../server/admission.js';
import type { DaemonView } from '../daemon-view.js';
import { knownPeople } from '../people-status.js';

export interface Person {
  /** As a sentence names them. */
  readonly label: string;
  /** It stands for whoever has no profile of their own. */
  readonly isAnyone: boolean;
  readonly client: Client;
  readonly listener: ListenerPort;
  readonly asksNameServer: boolean;
  /** Also those that are not in force now. */
  readonly profiles: readonly string[];
  /** Why they do not get in at all. */
  readonly refusal: string | undefined;
  readonly usedUp: readonly { readonly scope: string; readonly message: string; readonly until: number }[];
}

export class Audience {
  private readonly anyTime: Profiles;
  private readonly groups: readonly string[];
  private readonly ports: readonly ListenerPort[];
  private readonly firstPort: ListenerPort;

  constructor(
    private readonly daemon: DaemonView,
    private readonly model: ProxyModel,
  ) {
    const { profiles } = daemon.config.current.settings;
    this.anyTime = new Profiles(
      profiles.map((each) => ({ ...each, hours: undefined, overrides: undefined })),
      undefined,
    );
    this.groups = this.anyTime.groups;
    this.ports = clientPorts(model);
    this.firstPort = this.ports[0] ?? null;
  }

  /** Someone who was asked about by name or address. If they must log in and name no user, they are refused. */
  person(client: Client, listener: ListenerPort = this.firstPort): Person {
    const person = this.place('', client, listener);
    return { ...person, refusal: this.refusalOf(person, false) };
  }

  /** The first is a client on this machine whom no profile names. */
  everyone(): Person[] {
    const { settings } = this.daemon.config.current;
    const anyone = (label: string, local: boolean, port: ListenerPort): Person => ({
      ...this.place(label, { address: undefined, user: undefined, local }, port),
      isAnyone: true,
    });
    const [namePort] = this.model.listeners.portsOf(NAME_SERVER.kind);
    const ofProfiles = this.anyTime.ports.filter((port) => port !== this.firstPort);
    return [
      anyone('everyone else', true, this.firstPort),
      ...(admitsOtherHosts(settings) ? [anyone('clients on other hosts', false, this.firstPort)] : []),
      ...(namePort === undefined ? [] : [anyone('devices that use only the name server', true, namePort)]),
      ...ofProfiles.map((port) => ({ ...anyone(`clients of port ${port}`, true, port), isAnyone: false })),
      ...this.groups.map((group) =>
        this.place(
          `the group ${group}`,
          { address: undefined, user: undefined, local: true, groups: [group] },
          this.firstPort,
        ),
      ),
      ...this.known(),
      ...this.inRanges(),
    ];
  }

  private known(): Person[] {
    return knownPeople(this.daemon)
      .all()
      .flatMap(({ person: name, device, user, places }) =>
        [...(places.size > 0 ? places : [[undefined, undefined] as const])].flatMap(([text, ports]) => {
          const address = text === undefined ? undefined : parseSystemAddress(addressIn(text));
          const client = { user, address: address?.text, local: !address || isLoopback(address) };
          return (ports ?? [this.firstPort]).map((port) => {
            const person = this.place(device ?? name, client, port);
            return { ...person, refusal: this.refusalOf(person, true) };
          });
        }),
      );
  }

  private inRanges(): Person[] {
    return this.daemon.config.current.settings.profiles
      .flatMap(({ clients = [] }) => clients)
      .filter((range) => formatRange(range).includes('/'))
      .map((range) => {
        const address = addressWithin(range);
        const client = { user: undefined, address: address.text, local: isLoopback(address) };
        return { ...this.place(formatRange(range), client, this.firstPort), usedUp: [] };
      });
  }

  private place(label: string, given: Client, listener: ListenerPort): Person {
    const { listeners, router } = this.model;
    const asksNameServer = listeners.hasOnly(NAME_SERVER.kind, listener);
    const local = given.local && listeners.onPort(listener).every(({ hasLocalClients }) => hasLocalClients);
    const groups =
      given.groups ?? (this.groups.length > 0 ? this.daemon.logins.groupsOf(given.user) : undefined);
    const unnamed = {
      ...given,
      local,
      ...(asksNameServer ? { user: undefined, groups: undefined } : { groups }),
    };
    const client = router.devices?.named(unnamed) ?? unnamed;
    const profiles = this.anyTime.inForce(client, listener);
    const isSomeone = client.user !== undefined || client.address !== undefined;
    const usedUp = asksNameServer || !isSomeone ? [] : this.usedUpBy(client, profiles);
    return { label, isAnyone: false, client, listener, asksNameServer, profiles, refusal: undefined, usedUp };
  }

  private usedUpBy(client: Client, profiles: readonly string[]): Person['usedUp'] {
    const { ledger } = this.daemon;
    return [EVERYONE, ...profiles].flatMap((scope) => {
      const [period, quota] = [ledger?.terms.periodOf(scope), ledger?.terms.limits.get(scope)?.quota];
      if (!ledger || !period || !quota) return [];
      const used = ledger.counts.find(personOf(client), scope)?.usedIn(period) ?? 0;
      const message = `the quota of ${formatQuota(quota)}${scope === EVERYONE ? '' : ` in profile ${scope}`} is used up`;
      return used < quota.bytes ? [] : { scope, message, until: period.end };
    });
  }

  /** @param mayLogIn Whoever is at that address may have a login that we do not know of. */
  private refusalOf({ client, listener, asksNameServer }: Person, mayLogIn: boolean): string | undefined {
    const config = this.daemon.config.current;
    const { settings } = config;
    const unknown = client.user !== undefined && describeUnknownUser(config, client.user);
    if (unknown && !settings['tls-client-ca']) return unknown;
    const address = client.address === undefined ? undefined : parseSystemAddress(client.address);
    // The command behind `run` is always admitted.
    const onPort = this.model.listeners.onPort(listener);
    if (!address || onPort.some(({ hasLocalClients }) => !hasLocalClients)) return undefined;
    const access = {
      authenticate: needsLogin(settings) || undefined,
      allowUnprotected: settings['allow-unprotected'],
      allowedClients: settings['allow-client'],
      trustedClients: settings['trust-client'],
    };
    if (asksNameServer || onPort.some(({ admitsByAddress }) => admitsByAddress))
      return admitByAddress(access, client, address) ? undefined : describeStranger(access);
    if (!admitsAddress(access, client, address)) return 'this client address is not allowed';
    const lacksLogin =
      needsLogin(settings) && client.user === undefined && !anyContains(access.trustedClients, address);
    return lacksLogin && !mayLogIn ? 'a login is required' : undefined;
  }
}
