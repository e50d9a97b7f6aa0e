/** What to ask about after a profile was suspended or put in force. */
import type { Settings } from '../../config/layers.js';
import type { Profile } from '../../config/profiles.js';
import { clockOf } from '../../config/timezone.js';
import { isInForceAt, nextChange } from '../../rules/profile-times.js';
import type { Search } from './differences.js';
import { MAX_SAMPLES, patternsIn, samplesOf } from './samples.js';

const MAX_PATTERNS = 20;

function blocksOf({ name, block = [] }: Profile, settings: Settings): string[] {
  const rules = settings['page-rules'].filter(
    ({ action, profile }) => action === 'block' && profile === name,
  );
  const all = [...block, ...rules.map(({ pattern }) => pattern)];
  return all.includes('*') ? ['*'] : all.filter((text) => patternsIn(text).length > 0).slice(0, MAX_PATTERNS);
}

/** While it is in force its blocks should hold, and while it is not they should be open. */
export function searchOfProfile(profile: Profile, settings: Settings): Omit<Search, 'people'> {
  const [clock, now] = [clockOf(settings), Date.now()];
  const isInForce = isInForceAt(profile, clock, now);
  const blocks = blocksOf(profile, settings);
  // Suspending a quota or a list is of no use either to someone who cannot browse at all.
  const patterns = isInForce || blocks.length > 0 ? blocks : ['*'];
  const samples = patterns
    .flatMap((pattern) => samplesOf({ action: isInForce ? 'block' : 'allow', pattern }, settings, []))
    .filter(({ isPlain }) => isPlain || isInForce)
    .map((sample) => ({ ...sample, looksUp: false }));

  // Extra time that is given in the afternoon matters from when the profile would begin.
  const until = nextChange(profile, clock, now);
  const usual = { ...profile, overrides: profile.overrides?.filter(({ inForce }) => inForce) };
  const begins = isInForce || isInForceAt(usual, clock, now) ? undefined : nextChange(usual, clock, now);
  return {
    pattern: patterns[0] ?? '*',
    profile: null,
    samples: samples.slice(0, MAX_SAMPLES),
    expected: isInForce ? 'blocked' : 'allowed',
    from: begins !== undefined && begins < (until ?? Infinity) ? begins : undefined,
    until,
  };
}
