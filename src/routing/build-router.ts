import type { Profile } from '../config/profiles.js';
import type { OwnPorts } from '../net/this-machine.js';
import { HostList } from '../rules/host-list.js';
import { Policy } from '../rules/policy.js';
import { RuleSet } from '../rules/rule-set.js';
import type { LoadedConfig } from '../daemon/load-config.js';
import { listsOf } from '../daemon/people/profiles.js';

export function buildPolicy(
  { settings, lists, edits, allowedHosts }: LoadedConfig,
  ownPorts: OwnPorts,
): Policy {
  const fromPage = (scope: string | null): NonNullable<typeof edits>['rules'] | undefined =>
    edits?.rules.filter(({ profile }) => profile === scope);
  const rulesOf = (profile: Profile): RuleSet =>
    new RuleSet({
      block: profile.block,
      allow: profile.allow,
      lists: listsOf(profile, lists),
      page: fromPage(profile.name),
      profile: profile.name,
    });
  return new Policy({
    rules: new RuleSet({
      block: settings.block,
      allow: settings.allow,
      lists: listsOf(settings, lists).filter(({ kind }) => !edits?.pausedUntil || kind === 'allow-list'),
      allowOnly: allowedHosts && { path: settings['allow-only'] ?? '', hosts: new HostList(allowedHosts) },
      page: fromPage(null),
    }),
    profileRules: new Map(settings.profiles.map((profile) => [profile.name, rulesOf(profile)])),
    own: ownPorts,
    blockPrivate: settings['block-private'],
    balancers: settings['proxy-protocol'],
  });
}

/** What holds under `--report-only`: no block rule, but the guards, with the allows that open them. */
export function buildGuards(config: LoadedConfig, ownPorts: OwnPorts): Policy {
  const { settings, lists } = config;
  return buildPolicy(
    {
      ...config,
      settings: { ...settings, block: [], 'block-list': [], 'block-hosts': [], profiles: [] },
      lists: lists.filter(({ kind }) => kind === 'allow-list'),
      allowedHosts: undefined,
      edits: undefined,
    },
    ownPorts,
  );
}
