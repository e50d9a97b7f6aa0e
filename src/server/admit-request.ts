/** The second step of admission: puts a request under the profiles and limits of the person who makes it. */
import type { Limiter } from '../limits/limiter.js';
import type { Meters } from '../limits/meters.js';
import { personOf } from '../net/client.js';
import type { Destination } from '../net/destination.js';
import { type Listener, portOf } from '../net/listener.js';
import type { ProxyError } from '../net/proxy-error.js';
import { Blocked } from '../routing/blocked.js';
import type { Use } from '../routing/verdict.js';
import { NO_PROFILES } from '../rules/profiles.js';
import type { Admitted, AdmittedClient } from './admitted.js';
import type { Connection } from './connection.js';
import type { Protocol } from './events.js';
import { Request } from './request.js';
import type { ChooseUpstream, ServerSettings } from './settings.js';

/** What a handler has read from a client that it has admitted. */
export interface Incoming {
  readonly client: AdmittedClient;
  readonly protocol: Protocol;
  readonly destination: Destination;
  readonly use?: Use;
}

/** Puts a client under its profiles. A DNS query needs no further step, as it counts against no limit. */
export function askerOn({ router }: ServerSettings, on: Listener, client: AdmittedClient): Admitted {
  const listener = portOf(on);
  return {
    client: router.devices?.named(client) ?? client,
    listener,
    profiles: router.profiles?.inForce(client, listener) ?? NO_PROFILES,
  } as Admitted;
}

function askerOf({ settings, listener }: Connection, client: AdmittedClient): Admitted {
  return askerOn(settings, listener, client);
}

/** The same asker, with the profiles that are in force for it now. */
export function renewAsker(connection: Connection, { client }: Admitted): Admitted {
  return askerOf(connection, client);
}

function metersOf(connection: Connection, limiter: Limiter): Meters {
  const cut = (): void => void (connection.isTransferring && connection.destroy());
  return connection.meters ?? connection.useMeters(limiter.createMeters(cut));
}

/** Gives the reason if the person has reached a limit. Mostly that is known at once, and no promise is needed. */
function checkLimits(connection: Connection, asker: Admitted): Promise<ProxyError | undefined> | undefined {
  const { limiter } = connection.settings;
  if (!limiter || connection.ended) return undefined;
  const lease = limiter.leaseFor(personOf(asker.client), asker.profiles);
  return lease ? metersOf(connection, limiter).admit(lease) : connection.meters?.admit(undefined);
}

/** Moves an open connection to the limits that hold for this asker. */
export function updateLimits(connection: Connection, { client, profiles }: Admitted): void {
  const { limiter } = connection.settings;
  const lease = limiter?.leaseFor(personOf(client), profiles);
  (limiter && lease ? metersOf(connection, limiter) : connection.meters)?.moveTo(lease);
}

function withinLimits(connection: Connection, incoming: Incoming): Request | Promise<Request> {
  const { client, protocol, use = 'tunnel' } = incoming;
  // A program may look a name up itself, and then ask the proxy for the address.
  const destination = connection.server.virtualAddresses?.named(incoming.destination) ?? incoming.destination;
  const request = new Request(connection.server, protocol, askerOf(connection, client), destination, use);
  const answer = checkLimits(connection, request.asker);
  if (!answer) return request;
  connection.request = request;
  connection.stopHandshakeTimer();
  connection.enter('dialling');
  return answer.then((refusal) => {
    // A reload or the turn of an hour may have come meanwhile.
    request.asker = askerOf(connection, client);
    if (!refusal) return request;
    request.fail(refusal, refusal.kind === 'blocked' ? 'denied' : 'failed');
    throw refusal;
  });
}

/** What is blocked anyway is not asked about. The dial decides again, with each address that it finds. */
async function withUpstream(
  connection: Connection,
  request: Request,
  choose: ChooseUpstream,
): Promise<Request> {
  const abort = connection.beginDial(request);
  try {
    const { blocked } = connection.settings.router.decide(request.question);
    if (blocked) throw new Blocked(blocked);
    request.upstream = await choose(connection, request, abort);
    abort.throwIfAborted();
    return request;
  } catch (cause) {
    throw connection.failDial(request, cause);
  }
}

/** Gives the request that can be dialled, mostly at once. If it is refused, as at a limit, it reports that and rejects. */
export function admitRequest(connection: Connection, incoming: Incoming): Request | Promise<Request> {
  const request = withinLimits(connection, incoming);
  const { chooseUpstream } = connection.settings;
  if (!chooseUpstream) return request;
  return Promise.resolve(request).then((admitted) => withUpstream(connection, admitted, chooseUpstream));
}

/** For a UDP association, which counts as one connection and names its destinations later. Rejects at a limit. */
export async function admitAssociation(connection: Connection, client: AdmittedClient): Promise<Admitted> {
  const asker = askerOf(connection, client);
  const refusal = await checkLimits(connection, asker);
  if (refusal) throw refusal;
  return asker;
}
