/** What is wrong and stays so until someone mends it. The page shows each above every view. */
import { describeTrouble } from '../certificates/acme/status.js';
import { describeExpiry } from '../certificates/certificate.js';
import { deviceWarnings } from '../config/device-warnings.js';
import { shadowedInvitations } from '../config/groups/invitations.js';
import { reportOnlyExceptions, shadowedProfiles } from '../config/profile-warnings.js';
import { quote } from '../net/text.js';
import { describeLocation } from '../routing/upstream-table.js';
import { isServicePattern } from '../rules/services/names.js';
import type { Problem, Status } from '../stats/status.js';
import type { DaemonView } from './daemon-view.js';
import { patternsIn } from './outcome/samples.js';
import { tableInConfig, unknownUsers } from './profile-status.js';

/** Gives a sentence for each problem. It is asked every second, so it only reads what is known. */
type Source = (daemon: DaemonView, status: Omit<Status, 'problems'>) => readonly string[];

const MAX_OF_A_KIND = 10;

const idleRules: Source = (_, { edits: { rules }, profiles }) => {
  const gone = new Set(
    rules.flatMap(({ profile }) => (profile === null || profiles.includes(profile) ? [] : profile)),
  );
  const ofProfile = (name: string): string => {
    const patterns = rules.filter(({ profile }) => profile === name).map(({ pattern }) => pattern);
    const which = patterns.length === 1 ? `rule for ${patterns.join()} has` : `${patterns.length} rules have`;
    return `There is no profile ${name} any more, so its ${which} no effect.`;
  };
  const unknown = rules.filter(
    ({ pattern }) => isServicePattern(pattern) && patternsIn(pattern).length === 0,
  );
  return [
    ...[...gone].map(ofProfile),
    ...unknown.map(({ pattern }) => `This release does not know ${pattern}, so its rule has no effect.`),
  ];
};

/** The page's profiles were made for logins that someone may since have taken out of the users file. */
const profileProblems: Source = ({ config: { current } }) => {
  const { settings } = current;
  const lost = settings.profiles
    .filter(({ name }) => !tableInConfig(settings, name))
    .flatMap((profile) =>
      unknownUsers(current, profile).map(
        (user) => `profile ${profile.name}: there is no login ${quote(user)}, so that name stands for nobody`,
      ),
    );
  return [...shadowedProfiles(settings), ...lost].map((warning) => `In ${warning}.`);
};

const listProblems: Source = ({ config: { current } }, { profiles }) => [
  ...[...current.lists, ...current.proxyLists].flatMap(({ source, standsInFor, problem }) => {
    if (standsInFor) return `List ${standsInFor} is not loaded, so its entries have no effect.`;
    return problem ? `List ${source} could not be refreshed.` : [];
  }),
  ...current.settings.household.lists.flatMap(({ url, profile, enabled }) =>
    enabled && profile !== null && !profiles.includes(profile)
      ? `There is no profile ${profile} any more, so its list ${describeLocation(url)} has no effect.`
      : [],
  ),
];

const certificateProblems: Source = ({ config: { current }, renewer }) => {
  const status = renewer?.status;
  const trouble = status && describeTrouble(status);
  if (trouble) return [`${trouble.charAt(0).toUpperCase()}${trouble.slice(1)}.`];
  const expiry = current.certificate && describeExpiry(current.certificate, Date.now());
  return expiry ? [`The certificate in ${current.settings['tls-cert'] ?? ''} ${expiry}.`] : [];
};

/** By the `kind` that the API gives. A feature adds its own here. */
const SOURCES: Readonly<Record<string, Source>> = {
  'report-only': ({ config }, { reportOnly }) =>
    [
      ...(reportOnly ? ['what the rules would block is logged and let through'] : []),
      ...reportOnlyExceptions(config.current.settings),
    ].map((text) => `Report-only mode: ${text}.`),
  reload: ({ lastReload: { failure } }) =>
    failure === undefined ? [] : [`The last reload failed, so the old settings stay: ${failure}`],
  restart: ({ lastReload: { needRestart } }) =>
    needRestart.length > 0 ? [`These changes wait for a restart: ${needRestart.join(', ')}.`] : [],
  file: (daemon) => daemon.fileProblems(),
  'shared-limits': ({ ledger }) =>
    ledger?.lender?.problem === undefined
      ? []
      : [
          `The store for shared limits is down (${ledger.lender.problem}), so this machine goes on from its last known counts.`,
        ],
  certificate: certificateProblems,
  rule: idleRules,
  profile: profileProblems,
  device: ({ config }) => deviceWarnings(config.current.settings).map((warning) => `In ${warning}.`),
  invitation: ({ config }) => shadowedInvitations(config.current).map((warning) => `The ${warning}.`),
  upstream: (_, { upstreams }) =>
    upstreams.filter(({ state }) => state === 'down').map(({ name }) => `Upstream ${name} is down.`),
  list: listProblems,
};

export function withProblems(daemon: DaemonView, status: Omit<Status, 'problems'>): Status {
  const problems = Object.entries(SOURCES).flatMap(([kind, source]): Problem[] => {
    const all = [...new Set(source(daemon, status))];
    const more =
      all.length > MAX_OF_A_KIND ? [`There are ${all.length - MAX_OF_A_KIND} more like the last.`] : [];
    return [...all.slice(0, MAX_OF_A_KIND), ...more].map((message) => ({ kind, message }));
  });
  return { ...status, problems };
}
