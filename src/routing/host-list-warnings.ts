/** A profile's `allow-only` lifts no block, which surprises whoever closes everything else as a default. */
import { attempt } from '../net/attempt.js';
import { Destination } from '../net/destination.js';
import { ListenerTable } from '../net/listener-table.js';
import { isForEveryone } from '../rules/profiles.js';
import type { Rule } from '../rules/rule.js';
import { describeRule } from '../rules/rule-set.js';
import { notAdmitted, underProfiles } from './asker.js';
import { modelOf } from './model.js';

type Config = Parameters<typeof modelOf>[0];

const MAX_ASKED = 200;

/** Nothing for a denial, a range or a service. */
function destinationIn(entry: string): Destination | undefined {
  return attempt(() => Destination.parse(entry.replace(/^\*?\./, 'x.'), 443));
}

const isForEveryHost = ({ text, source }: Rule): boolean =>
  source === '--allow-only' || (source === '--block' && text === '*');

/** Saves building a router where there is nothing to find. */
function hasRuleForEveryHost({ settings }: Config): boolean {
  const forEveryone = settings.profiles.filter(isForEveryone);
  return [settings, ...forEveryone].some((owner) => owner['allow-only'] ?? owner.block?.includes('*'));
}

export function hostListWarnings(config: Config): string[] {
  if (config.profileHosts.size === 0 || !hasRuleForEveryHost(config)) return [];
  const { router } = modelOf(config, new ListenerTable());
  // A profile with hours is meant to close everything for a time.
  const always = config.settings.profiles.flatMap((each) =>
    isForEveryone(each) && !each.hours ? each.name : [],
  );
  return [...config.profileHosts].flatMap(([name, entries]) => {
    const asker = underProfiles(notAdmitted(), [...new Set([...always, name])]);
    for (const entry of entries.slice(0, MAX_ASKED)) {
      const destination = destinationIn(entry);
      const rule = destination && router.decide({ asker, destination, use: 'tunnel' }).blocked?.rule;
      if (rule && rule.profile !== name && isForEveryHost(rule))
        return `profile ${name}: ${entry} is in its allow-only file, but ${describeRule(rule)} still blocks it; to close everything only for people with no profile, use a last route to reject`;
    }
    return [];
  });
}
