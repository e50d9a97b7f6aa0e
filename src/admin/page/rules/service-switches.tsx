/** A switch for each service. Each is a rule of the page, and shows what the server says holds. */
import type { VNode } from 'preact';
import type { ServiceGroup } from '../../../rules/services/table.js';
import type { ServiceView } from '../../switch-views.js';
import { FormError } from '../components/form.js';
import { Switch } from '../components/switch.js';
import { useStatus } from '../state/status.js';
import { useFetch } from '../state/use-fetch.js';
import { addRule, removeRule } from './actions.js';

/** For changes that this page did not make, such as a reload or the end of a rule. */
export const REFRESH_MS = 3000;

const GROUPS: Record<ServiceGroup, string> = {
  video: 'Video and music',
  social: 'Social',
  chat: 'Chat',
  games: 'Games',
  ai: 'AI chat',
};

/** `null` is everyone. */
export interface Scope {
  readonly profile: string | null;
}

export const pathFor = (route: string, profile: string | null): string =>
  profile === null ? route : `${route}?profile=${encodeURIComponent(profile)}`;

function remarkOn({ blocked, rule, ruleId, allowedIn }: ServiceView, profile: string | null): string {
  if (!rule) return '';
  if (blocked === 'some') return 'Partly blocked';
  if (allowedIn.length > 0) return `Not for ${allowedIn.join(', ')}`;
  if (ruleId !== null) return 'Blocked';
  if (profile !== null && rule.profile === undefined) return 'For everyone';
  if (!rule.source.startsWith('--')) return `By ${rule.text} in ${rule.source}`;
  return profile === null ? 'By the config' : 'By the profile';
}

function ServiceSwitch({
  service,
  profile,
  isLocked,
}: Scope & { service: ServiceView; isLocked: boolean }): VNode {
  const { name, title, blocked, ruleId } = service;
  const checked = blocked === 'all' || (blocked === 'some' && ruleId !== null);
  const remark = remarkOn(service, profile);
  const turn = (on: boolean): Promise<unknown> =>
    on || ruleId === null
      ? addRule({ action: 'block', pattern: `service:${name}`, profile, for: null })
      : removeRule(ruleId);
  return (
    <Switch checked={checked} disabled={isLocked || (checked && ruleId === null)} onChange={turn}>
      <span class="unseen">Block </span>
      {title} <small title={remark}>{remark}</small>
    </Switch>
  );
}

export function ServiceSwitches({ profile }: Scope): VNode {
  const { editable } = useStatus();
  const { data, previous, error } = useFetch<ServiceView[]>(pathFor('api/services', profile), REFRESH_MS);
  // Those of the profile before keep their places until the new ones have come.
  const services = data ?? previous ?? [];
  return (
    <>
      <div class="services">
        {Object.entries(GROUPS).map(([group, title]) => (
          <div key={group} role="group" aria-label={title}>
            <h3>{title}</h3>
            {services
              .filter((service) => service.group === group)
              .map((service) => (
                <ServiceSwitch
                  key={service.name}
                  service={service}
                  profile={profile}
                  isLocked={!editable || !data}
                />
              ))}
          </div>
        ))}
      </div>
      <ul class="hint">
        {services.map(
          ({ name, title, note }) =>
            note !== null && (
              <li key={name}>
                {title}: {note}
              </li>
            ),
        )}
      </ul>
      <FormError>{error}</FormError>
    </>
  );
}
