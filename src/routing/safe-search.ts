/** The part of a verdict that sends a search engine to its restricted host. No rule lifts it. */
import type { Connector } from '../connectors/connector.js';
import { Destination } from '../net/destination.js';
import { ProxyError, toProxyError } from '../net/proxy-error.js';
import { restrictedHostOf } from '../rules/restricted-hosts.js';
import type { Rule } from '../rules/rule.js';
import type { Asker } from './asker.js';
import type { Block, Question, SafeSearch } from './verdict.js';

/** For whom it is on: everyone, or the people of these profiles. */
export type SafeSearchScope = 'everyone' | ReadonlySet<string>;

export function safeSearchFor(
  scope: SafeSearchScope,
  { profiles }: Asker,
  name: string,
): SafeSearch | undefined {
  const profile = scope === 'everyone' ? undefined : profiles.find((each) => scope.has(each));
  const host = scope === 'everyone' || profile !== undefined ? restrictedHostOf(name) : undefined;
  return host === undefined ? undefined : { host, profile };
}

function ruleOf({ profile }: SafeSearch): Rule {
  return { action: 'block', text: 'safe search', source: 'built-in', profile };
}

/** A tunnel that is open cannot be sent elsewhere, so it has to end. */
export function blockIfOpenElsewhere({ dialled }: Question, safeSearch: SafeSearch): Block | undefined {
  return dialled === undefined || dialled === safeSearch.host ? undefined : { rule: ruleOf(safeSearch) };
}

/** The hello may name a search engine only in a tunnel to that engine's restricted host. */
export function blockIfHelloElsewhere(scope: SafeSearchScope, question: Question): Block | undefined {
  const { asker, destination, serverName, dialled } = question;
  const ofHello = serverName && safeSearchFor(scope, asker, serverName.host);
  if (!ofHello) return undefined;
  const reached = dialled ?? restrictedHostOf(destination.host) ?? destination.host;
  return reached === ofHello.host ? undefined : { rule: ruleOf(ofHello), serverName };
}

/** Dials the restricted host in place of the destination's, on the same port. */
export function toRestrictedHost(routed: Connector, host: string): Connector {
  return {
    async connect({ port }, context) {
      try {
        // An HTTP upstream would dial the host in a plain request's URL, so it is asked for a tunnel.
        const outbound = await routed.connect(Destination.of(host, port), { ...context, plainHttp: false });
        return { ...outbound, restrictedHost: host };
      } catch (cause) {
        context.abort.throwIfAborted();
        const error = toProxyError(cause);
        // Neither is the restricted host's fault.
        if (error.kind === 'blocked' || error.kind === 'overloaded') throw error;
        throw new ProxyError(error.kind, `safe search at ${host}: ${error.message}`, {
          side: error.side,
          cause,
        });
      }
    },
  };
}
