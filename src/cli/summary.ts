/** What start-up, a reload and `check` say about a loadout. */
import { countBlocked } from '../rules/count-blocked.js';
import { parsePattern } from '../rules/pattern.js';
import { listWarnings, summarise } from './lists/load-lists.js';
import type { Loadout } from './loadout.js';
import { describeChain } from './routing.js';

export function summaryLines({ settings, lists, users }: Loadout): string[] {
  const { proxy, routes, udp, block } = settings;
  const blocked = countBlocked(
    block.map(parsePattern),
    lists.filter(({ kind }) => kind !== 'allow-list'),
  );
  const usesUpstream = proxy.length > 0 || routes.some(({ via }) => via !== 'direct' && via !== 'reject');
  return [
    proxy.length > 0 && `Forwarding via: ${describeChain(proxy)}`,
    blocked > 0 && `Blocking a total of ${blocked} destination(s)`,
    ...lists.map(summarise),
    routes.length > 0 && `Routing by ${routes.length} route(s)`,
    users && `Users file ${settings.users ?? ''}: ${users.size} user(s)`,
    udp && usesUpstream && 'UDP to destinations whose route is an upstream is dropped, never sent direct',
  ].filter((line) => typeof line === 'string');
}

export function warningsAbout({ settings, lists, users }: Loadout): string[] {
  const nobody = users?.size === 0 && !settings.listen.login;
  return [
    ...listWarnings(lists),
    ...(nobody ? [`warning: ${settings.users ?? ''} has no users, so nobody is admitted`] : []),
  ];
}
