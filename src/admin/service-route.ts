/** `/api/services`. To block one is to add a rule. */
import { Destination } from '../net/destination.js';
import { notAdmitted, underProfiles } from '../routing/asker.js';
import type { Router } from '../routing/router.js';
import { allServices, type Service } from '../rules/services/table.js';
import { profileIn } from './change-body.js';
import type { DaemonView } from './daemon-view.js';
import type { Models } from './outcome/models.js';
import type { Route } from './routes.js';
import { profileNames } from './setup.js';
import type { ServiceView } from './switch-views.js';

function blocksOf(
  router: Router,
  { hosts }: Service,
  profile: string | null,
): Pick<ServiceView, 'blocked' | 'rule'> {
  const asker = underProfiles(notAdmitted(), profile === null ? [] : [profile]);
  const rules = hosts.flatMap((host) => {
    const destination = Destination.of(host.replaceAll('*', 'x'), 443);
    return router.decide({ asker, destination, use: 'tunnel' }).blocked?.rule ?? [];
  });
  const [rule = null] = rules;
  return { blocked: !rule ? 'none' : rules.length < hosts.length ? 'some' : 'all', rule };
}

export function serviceRoute({ config }: DaemonView, models: Models): Route {
  function servicesFor(profile: string | null): ServiceView[] {
    const { router } = models.at(undefined);
    const ownBlocks = config.current.settings['page-rules'].filter(
      (rule) => rule.action === 'block' && rule.profile === profile,
    );
    return allServices().map((service) => {
      const { blocked, rule } = blocksOf(router, service, profile);
      const own = ownBlocks.find(({ pattern }) => pattern.toLowerCase() === `service:${service.name}`);
      const others = profile === null && blocked === 'all' ? profileNames(config.current) : [];
      const allowedIn = others.filter((name) => blocksOf(router, service, name).blocked !== 'all');
      return { ...service, blocked, rule, ruleId: own?.id ?? null, allowedIn };
    });
  }
  return {
    method: 'GET',
    path: '/api/services',
    read: ({ query }) => servicesFor(profileIn(query.get('profile') || null, profileNames(config.current))),
  };
}
