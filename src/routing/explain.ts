import { type Address, isLoopback, parseAddress, parseSystemAddress } from '../net/address.js';
import type { Client } from '../net/client.js';
import { Destination } from '../net/destination.js';
import type { Endpoint } from '../net/this-machine.js';
import { describeError, invalid } from '../net/proxy-error.js';
import { quote } from '../net/text.js';
import { type Decision, describeRule } from '../rules/rule-set.js';
import { WallClock } from '../rules/wall-clock.js';
import type { Explanation } from '../stats/status.js';
import type { Parts } from '../daemon/server-settings.js';

const DEFAULT_PORTS: Record<string, number | undefined> = {
  http: 80,
  ws: 80,
  https: 443,
  wss: 443,
  ftp: 21,
  ssh: 22,
};

/** Reads `host:port`, a URL, or a host, which means port 443. */
export function parseDestination(text: string): Destination {
  if (parseAddress(text)) return Destination.of(text, 443);
  const [, scheme = 'https', authority = ''] =
    /^(?:([a-z][a-z\d+.-]*):\/\/)?(?:[^/?#]*@)?([^/?#]*)/i.exec(text.trim()) ?? [];
  if (authority === '') throw invalid('give a host, a host:port or a URL');
  return Destination.parse(authority, DEFAULT_PORTS[scheme.toLowerCase()]);
}

/** Whom the question is about, as it was typed. */
export type AskerText = Readonly<Record<'user' | 'client' | 'at', string | undefined>>;

export interface Asker {
  readonly client: Client;
  readonly port: number | undefined;
  readonly time: number | undefined;
}

/** With no address, it is a client on this machine. `prefix` goes before a name in a message. */
export function parseAsker(
  { user, client, at }: AskerText,
  timezone: string | undefined,
  listen: Endpoint | undefined,
  prefix: string,
): Asker {
  const address = client ? parseSystemAddress(client.replace(/^\[(.*)\]$/, '$1')) : undefined;
  if (client && !address) throw invalid(`${prefix}client: ${quote(client)} is not an IP address`);
  try {
    return {
      client: { user: user || undefined, address: address?.text, local: !address || isLoopback(address) },
      port: listen && 'port' in listen ? listen.port : undefined,
      time: at ? new WallClock(timezone).parse(at) : undefined,
    };
  } catch (error) {
    throw invalid(`${prefix}at: ${describeError(error)}`);
  }
}

const verdict = ({ allowed }: Decision): Explanation['decision'] => (allowed ? 'allowed' : 'blocked');

/** Asks the same policy and routes as the server does. */
export async function explainDestination(
  { policy, profiles, routing, checkUser }: Parts,
  destination: Destination,
  { client, port: reachedPort, time }: Asker,
): Promise<Explanation> {
  const { find, mayGoDirect, resolver } = routing;
  const { host, port } = destination;
  const inForce = profiles?.inForce(client, reachedPort, time);
  const route = find(destination, inForce);
  const notes: string[] = [];
  if (client.user !== undefined && checkUser(client)) notes.push(`no users file has ${quote(client.user)}`);
  let decision = policy.check(destination, client.local, inForce);
  const overrule = (by: Decision): void => {
    decision = { ...by, overridden: [...(decision.rule ? [decision.rule] : []), ...by.overridden] };
  };

  const needsLookup =
    decision.allowed &&
    !destination.address &&
    mayGoDirect(route.via) &&
    policy.needsAddresses(port, inForce);
  let found: readonly Address[] = [];
  try {
    if (needsLookup) found = await resolver(host);
  } catch (error) {
    notes.push(`address rules were not checked: ${describeError(error)}`);
  }
  const checked = found.map((address) => ({
    address: address.text,
    decision: policy.checkAddress(address, port, client.local, inForce),
  }));
  if (checked[0] && checked.every((each) => !each.decision.allowed)) overrule(checked[0].decision);
  if (decision.allowed && !decision.rule)
    decision = checked.find((each) => each.decision.allowed)?.decision ?? decision;
  if (decision.allowed && route.via === 'reject') {
    overrule({
      allowed: false,
      rule: { action: 'block', text: route.match ?? '', source: 'a route to reject' },
      overridden: [],
    });
  }
  const remote = policy.check(destination, false, inForce);
  if (decision.allowed && !remote.allowed && remote.rule)
    notes.push(`clients on other hosts are blocked by ${describeRule(remote.rule)}`);

  const addresses = checked.map((each) => ({ address: each.address, decision: verdict(each.decision) }));
  return {
    destination: destination.toString(),
    decision: verdict(decision),
    rule: decision.rule ?? null,
    overridden: decision.overridden,
    route,
    addresses,
    notes,
    ...(inForce && { profiles: inForce }),
  };
}
