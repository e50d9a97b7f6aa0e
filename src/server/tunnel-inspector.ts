/** Chooses what looks at the first bytes that a client sends into a tunnel. */
import type { EventEmitter } from 'node:events';
import type { Channel } from '../io/channel.js';
import type { Inspector } from '../io/relay.js';
import { describeError } from '../net/proxy-error.js';
import type { ServerEvents } from './events.js';
import { leavesFromBalancer, refuseProxyHeader } from './proxy-header-guard.js';
import type { Request } from './request.js';
import type { HelloCheck, ServerSettings } from './settings.js';

interface Tunnel {
  readonly server: { readonly settings: ServerSettings; readonly events: EventEmitter<ServerEvents> };
  destroy(): void;
}

/** With both the guard on PROXY headers and a check of the hello, a byte passes once both let it. */
export function inspectorFor(
  tunnel: Tunnel,
  { protocol, client }: Request,
  origin: Channel,
  hello: HelloCheck | undefined,
): Inspector | undefined {
  const { balancers } = tunnel.server.settings;
  const guardsHeader = balancers.length > 0 && leavesFromBalancer(origin, balancers);
  if (!guardsHeader && !hello) return undefined;
  return {
    inspect: (bytes, ended, stream) =>
      Math.min(
        guardsHeader ? refuseProxyHeader(bytes, ended) : Infinity,
        hello?.inspect(bytes, ended, stream) ?? Infinity,
      ),
    refused(error) {
      const reason = describeError(error);
      tunnel.server.events.emit('refused', { protocol, client, kind: 'invalid', reason, user: client.user });
      tunnel.destroy();
    },
  };
}
