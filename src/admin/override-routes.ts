/** `/api/profiles/NAME/override`: "30 more minutes" and "bedtime now". */
import type { Override } from '../config/household/household.js';
import { endedAt, withoutOldest } from '../config/household/overrides.js';
import type { Settings } from '../config/layers.js';
import { clockOf } from '../config/timezone.js';
import { invalid } from '../net/proxy-error.js';
import { describeOverride, isInForceAt, nextChange } from '../rules/profile-times.js';
import { storable } from '../state/wrong-clock.js';
import { HttpError } from './answers.js';
import { parseFor, parseObject } from './change-body.js';
import { newId } from './new-id.js';
import { profileNamed, profileStatus } from './profile-status.js';
import type { ChangeRoute, RouteContext } from './routes.js';

interface Wanted {
  readonly inForce: boolean;
  readonly durationMs: number;
  /** The time is added to what the profile has anyway, and afterwards all goes on as it would have. */
  readonly extend: boolean;
}

function parseWanted(body: string): Wanted {
  const { inForce, for: duration, extend = false } = parseObject(body, ['inForce', 'for', 'extend']);
  if (typeof inForce !== 'boolean') throw invalid('"inForce" must be true or false');
  if (typeof extend !== 'boolean') throw invalid('"extend" must be true or false');
  return { inForce, durationMs: parseFor(duration), extend };
}

function endOf(
  { inForce, durationMs, extend }: Wanted,
  settings: Settings,
  name: string,
  now: number,
): number {
  const [profile, clock] = [profileNamed(settings, name), clockOf(settings)];
  const isSoAlready = extend && isInForceAt(profile, clock, now) === inForce;
  return ((isSoAlready ? nextChange(profile, clock, now) : undefined) ?? now) + durationMs;
}

function holding(overrides: readonly Override[], name: string): Override | undefined {
  return overrides.findLast(({ profile, hasEnded }) => profile === name && !hasEnded);
}

export function overrideRoutes({ daemon, household: store }: RouteContext): ChangeRoute[] {
  const path = '/api/profiles/*/override';

  const put: ChangeRoute['change'] = async ({ params: [name = ''], body, log }) => {
    const wanted = parseWanted(body);
    const { inForce, extend } = wanted;
    let [status, until] = [201, ''];
    await store.change((household, settings) => {
      const createdAt = storable(Date.now());
      const times = { createdAt, endsAt: endOf(wanted, settings, name, createdAt), otherStarts: [] };
      const id = newId();
      const added = { id, profile: name, inForce, ...times, hasEnded: false, isOver: false };
      const isReplaced = (old: Override): boolean =>
        old.profile === name && !old.isOver && !(extend && old.inForce !== inForce);
      const others = household.overrides.map((old) => (isReplaced(old) ? endedAt(old, createdAt) : old));
      [status, until] = [holding(household.overrides, name) ? 200 : 201, describeOverride(added)];
      return { ...household, overrides: withoutOldest([...others, added]) };
    });
    log(`overrode profile ${name}, which is ${until}`);
    return [status, profileStatus(daemon.config.current, name)];
  };

  const remove: ChangeRoute['change'] = async ({ params: [name = ''], log }) => {
    await store.change((household, settings) => {
      profileNamed(settings, name);
      if (!holding(household.overrides, name))
        throw new HttpError(404, 'the profile has no override; it may have ended');
      // Extra time may lie over a bedtime that was brought forward.
      const overrides = household.overrides.map((each) =>
        each.profile === name && !each.hasEnded ? endedAt(each, Date.now()) : each,
      );
      return { ...household, overrides };
    });
    log(`ended the override of profile ${name}`);
    return [200, profileStatus(daemon.config.current, name)];
  };

  return [
    { method: 'PUT', path, change: put },
    { method: 'DELETE', path, change: remove },
  ];
}
