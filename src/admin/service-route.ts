/** `/api/services`. To block one is to add a rule. */
import type { Settings } from '../config/layers.js';
import type { Destination } from '../net/destination.js';
import { notAdmitted, underProfiles } from '../routing/asker.js';
import type { Router } from '../routing/router.js';
import { allServices, type Service } from '../rules/services/table.js';
import { profileIn } from './change-body.js';
import type { ConfigView, DaemonView } from './daemon-view.js';
import type { Models } from './outcome/models.js';
import { samplesOf } from './outcome/samples.js';
import { profileNames } from './profile-status.js';
import type { Reading, Route } from './routes.js';
import type { ServiceView } from './switch-views.js';

interface Sampled {
  readonly service: Service;
  /** Its hosts, and the names under them that an allow singles out. */
  readonly destinations: readonly Destination[];
}

function sample(service: Service, settings: Settings): Sampled {
  const samples = samplesOf({ action: 'block', pattern: `service:${service.name}` }, settings, []);
  return { service, destinations: samples.map(({ destination }) => destination) };
}

function blocksOf(
  router: Router,
  destinations: readonly Destination[],
  profile: string | null,
): Pick<ServiceView, 'blocked' | 'rule'> {
  const asker = underProfiles(notAdmitted(), profile === null ? [] : [profile]);
  const rules = destinations.flatMap(
    (destination) => router.decide({ asker, destination, use: 'tunnel' }).blocked?.rule ?? [],
  );
  const [rule = null] = rules;
  return { blocked: !rule ? 'none' : rules.length < destinations.length ? 'some' : 'all', rule };
}

function viewOf(
  { service, destinations }: Sampled,
  config: ConfigView,
  router: Router,
  profile: string | null,
): ServiceView {
  const { blocked, rule } = blocksOf(router, destinations, profile);
  const own = config.settings['page-rules'].find(
    (each) =>
      each.action === 'block' &&
      each.profile === profile &&
      each.pattern.toLowerCase() === `service:${service.name}`,
  );
  const others = profile === null && blocked === 'all' ? profileNames(config.settings) : [];
  const allowedIn = others.filter((name) => blocksOf(router, destinations, name).blocked !== 'all');
  return { ...service, blocked, rule, ruleId: own?.id ?? null, allowedIn };
}

export function serviceRoute({ config }: DaemonView, models: Models): Route {
  // The page asks every few seconds, and the answer changes only with the settings.
  const answers = new WeakMap<ConfigView, Map<string | null, ServiceView[]>>();

  function read({ query }: Reading): ServiceView[] {
    const { current } = config;
    const profile = profileIn(query.get('profile') || null, profileNames(current.settings));
    const byProfile = answers.get(current) ?? new Map<string | null, ServiceView[]>();
    const { router } = models.at(undefined);
    const views =
      byProfile.get(profile) ??
      allServices().map((service) => viewOf(sample(service, current.settings), current, router, profile));
    answers.set(current, byProfile.set(profile, views));
    return views;
  }
  return { method: 'GET', path: '/api/services', read };
}
