/** The routes that read the status, the rules from the page, and what they do. */
import { editsOf } from '../config/edits.js';
import { parseCircumstances } from '../routing/explain-input.js';
import type { Statistics } from '../stats/statistics.js';
import type { Status } from '../stats/status.js';
import { readRule } from './change-body.js';
import type { DaemonView } from './daemon-view.js';
import { explainRoute } from './explain-route.js';
import { Models } from './outcome/models.js';
import { Outcomes } from './outcome/outcomes.js';
import { profileNamed, profileNames } from './profile-status.js';
import { qrCode } from './qr-code.js';
import { type Reading, type Route, wholeNumber } from './routes.js';
import { serviceRoute } from './service-route.js';
import { suggest } from './suggestions.js';

/** @param statistics Gives them with what the workers have not reported yet. */
export function statusRoutes(
  daemon: DaemonView,
  status: () => Promise<Status>,
  statistics: () => Promise<Statistics>,
): Route[] {
  const models = new Models(daemon);
  const outcomes = new Outcomes(daemon, models);
  const edits = (): ReturnType<typeof editsOf> => editsOf(daemon.config.current.settings);
  const failures = async ({ query }: Reading): Promise<unknown> => {
    const device = { client: query.get('client') || null, user: query.get('user') };
    const since = wholeNumber(query, 'since', 0) ?? 0;
    const found = (await statistics()).devices.failuresOf(device, since);
    if (!query.has('outcome') || found.length === 0) return found;
    const { client } = parseCircumstances(
      { user: device.user ?? '', client: device.client ?? '' },
      undefined,
      '',
      daemon.config.current.settings.devices,
    );
    return outcomes.ofFailures(found, client);
  };
  const outcome = ({ query }: Reading): Promise<unknown> => {
    const rule = readRule(Object.fromEntries(query), profileNames(daemon.config.current.settings));
    return outcomes.ofRule(rule, wholeNumber(query, 'until', 0), query.has('removed'));
  };
  return [
    { method: 'GET', path: '/api/status', read: status },
    explainRoute(daemon, models, outcomes),
    { method: 'GET', path: '/api/failures', read: failures },
    { method: 'GET', path: '/api/outcome', read: outcome },
    {
      method: 'GET',
      path: '/api/profiles/*/outcome',
      read: ({ params: [name = ''] }) =>
        outcomes.ofProfile(profileNamed(daemon.config.current.settings, name)),
    },
    { method: 'GET', path: '/api/suggest', read: ({ query }) => suggest(query.get('text') ?? '') },
    serviceRoute(daemon, models),
    { method: 'GET', path: '/api/rules', read: () => edits().rules },
    { method: 'GET', path: '/api/pause', read: () => ({ pausedUntil: edits().pausedUntil }) },
    { method: 'GET', path: '/api/qr', read: ({ query }) => qrCode(query.get('text') ?? '') },
  ];
}
