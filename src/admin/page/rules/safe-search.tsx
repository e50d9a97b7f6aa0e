import type { VNode } from 'preact';
import type { SafeSearchView } from '../../switch-views.js';
import { Switch } from '../components/switch.js';
import { change } from '../state/change.js';
import { useStatus } from '../state/status.js';
import { tell } from '../state/toast.js';
import { useFetch } from '../state/use-fetch.js';
import { pathFor, REFRESH_MS, type Scope } from './service-switches.js';

const FIXED_BY = { config: 'The config decides this', everyone: 'It is on for everyone' };

function sentenceOn({ enabled, inProfiles }: SafeSearchView, profile: string | null): string {
  const when = enabled && profile !== null ? ', while that profile is in force' : '';
  const done = `Safe search is ${enabled ? 'on' : 'off'} for ${profile ?? 'everyone'}${when}`;
  const others = inProfiles.filter((name) => name !== profile);
  return enabled || others.length === 0
    ? `${done}.`
    : `${done}. It stays on for the people of ${others.join(', ')}.`;
}

async function turn(enabled: boolean, profile: string | null): Promise<void> {
  const now = await change<SafeSearchView>('PUT', 'api/safe-search', { enabled, profile });
  if (now) tell(sentenceOn(now, profile), () => turn(!enabled, profile));
}

function remarkOn({ enabled, fixedBy, inProfiles }: SafeSearchView, profile: string | null): string {
  if (fixedBy) return FIXED_BY[fixedBy];
  if (profile === null && !enabled && inProfiles.length > 0) return `On only for ${inProfiles.join(', ')}`;
  return 'Google, Bing, DuckDuckGo and YouTube';
}

export function SafeSearchSwitch({ profile }: Scope): VNode {
  const { editable } = useStatus();
  const { data } = useFetch<SafeSearchView>(pathFor('api/safe-search', profile), REFRESH_MS);
  return (
    <Switch
      checked={data?.enabled === true}
      disabled={!editable || data?.fixedBy !== null}
      onChange={(on) => turn(on, profile)}
    >
      Safe search <small>{data && remarkOn(data, profile)}</small>
    </Switch>
  );
}
