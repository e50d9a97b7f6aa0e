/** Closes open tunnels when a profile's hours begin or end, and with `--recheck-tunnels` at a reload. */
import { Blocked, refusalOf } from '../routing/blocked.js';
import { parseSystemAddress } from '../net/address.js';
import { ProxyError } from '../net/proxy-error.js';
import { sameProfiles } from '../rules/profiles.js';
import { checkClient } from './admission.js';
import type { Connection } from './connection.js';
import { type Recheck, recheckConnection } from './recheck.js';
import type { Request } from './request.js';
import type { Parts } from '../daemon/server-settings.js';

function refusal(
  { enforced: policy, routing }: Parts,
  request: Request,
  profiles: readonly string[],
): ProxyError | undefined {
  const { destination, client, protocol, serverName } = request;
  const resolved = parseSystemAddress(request.address ?? '');
  const { via } = routing.find(destination, profiles);
  const routeRefuses =
    via === 'reject' || (protocol === 'udp' && routing.upstreams.udpWay(via) === undefined);
  return (
    refusalOf(policy.check(destination, client.local, profiles)) ??
    (serverName && refusalOf(policy.check(serverName, client.local, profiles))) ??
    (resolved &&
      refusalOf(policy.checkAddress(resolved, destination.port, client.local, profiles), resolved)) ??
    (routeRefuses ? new ProxyError('blocked', `blocked by a route to ${via}`) : undefined)
  );
}

/** Only what the turn itself blocks. A tunnel that an earlier reload let go on is left alone. */
function afterTurn(parts: Parts): Recheck {
  return (request, before) => {
    const now = sameProfiles(before, request.profiles)
      ? undefined
      : refusal(parts, request, request.profiles);
    if (!now || !refusal(parts, request, before)) return now;
    const begun = request.profiles.filter((name) => !before.includes(name));
    const byBegun = refusal(parts, request, begun);
    return byBegun instanceof Blocked && byBegun.rule.profile !== undefined ? byBegun : undefined;
  };
}

function afterReload(parts: Parts): Recheck {
  return (request, _before, connection) =>
    checkClient(connection) ?? parts.checkUser(request.client) ?? refusal(parts, request, request.profiles);
}

export class Rechecker {
  private parts: Parts | undefined;
  private withinHours: readonly string[] = [];
  private timer: NodeJS.Timeout | undefined;
  private connections: Iterable<Connection> = [];

  /** Call it once the parts are in force. */
  apply(parts: Parts, connections: Iterable<Connection>, recheckAll: boolean): void {
    this.connections = connections;
    this.parts = parts;
    this.withinHours = parts.profiles?.withinHours() ?? [];
    this.recheck(recheckAll ? afterReload(parts) : undefined);
    this.schedule();
  }

  /** It looks every second, as a timer set for the next turn would not follow a suspend or a change of the clock. */
  private schedule(): void {
    clearTimeout(this.timer);
    if (!this.parts?.profiles?.hasHours) return;
    this.timer = setTimeout(
      () => {
        this.lookAtClock();
        this.schedule();
      },
      1000 - (Date.now() % 1000),
    ).unref();
  }

  lookAtClock(): void {
    const withinHours = this.parts?.profiles?.withinHours() ?? [];
    if (!this.parts || sameProfiles(withinHours, this.withinHours)) return;
    this.withinHours = withinHours;
    this.recheck(afterTurn(this.parts));
  }

  private recheck(check: Recheck | undefined): void {
    for (const connection of this.connections) recheckConnection(connection, check);
  }
}
