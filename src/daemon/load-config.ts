/** Reads what the settings point to: users, certificate and lists. */
import { isDeepStrictEqual } from 'node:util';
import { awaitCertificate, type Certificate, loadCertificate } from '../certificates/certificate.js';
import { outgoing } from '../config/groups/outgoing.js';
import type { Settings } from '../config/layers.js';
import { readFileOfFlag } from '../config/text-file.js';
import { clockOf } from '../config/timezone.js';
import type { Forwarding } from '../dns/forwarding/prepare.js';
import { type HostLists, loadHostLists, profileHostFiles } from '../lists/host-lists.js';
import type { LoadedList, LoadMode } from '../lists/list-source.js';
import { allListLocations, isOnlyOnPage, listSources, loadList, loadLists } from '../lists/load-lists.js';
import { listContext, loadProxyLists } from '../lists/load-proxy-lists.js';
import type { LoadedProxyList } from '../lists/proxy-list.js';
import { showProgress } from '../log/terminal.js';
import { parseUsers, type Users } from '../logins/htpasswd.js';
import type { Invited } from '../logins/invitations.js';
import type { ListenerTable } from '../net/listener-table.js';
import { shellWord } from '../net/text.js';
import { checkSshKeys } from '../routing/ssh-options.js';
import { upstreamTable } from '../routing/upstream-table.js';

/** The settings with all that they point to. It is never changed, and it is plain data, since workers get a copy. */
export interface LoadedConfig extends HostLists {
  readonly settings: Settings;
  readonly lists: readonly LoadedList[];
  readonly proxyLists: readonly LoadedProxyList[];
  /** How often the upstreams were read anew. It tells a reload from a refreshed list or an edit, in a worker too. */
  readonly reloads: number;
  /** How many changes were to close the tunnels that they block. One that is to do so counts it up. */
  readonly closings: number;
  readonly users: Users | undefined;
  /** Only with `--invitations`. */
  readonly invited: Invited | undefined;
  /** The names that were taken out of those two, or of the listen address, until a listener has moved. */
  readonly withheld?: ReadonlySet<string> | undefined;
  readonly certificate: Certificate | undefined;
  /** Only with a name server. */
  readonly forwarding: Forwarding | undefined;
}

/** How a running proxy gets its next config. */
export interface Succession {
  readonly running: LoadedConfig;
  /** If not, only what the settings name for the first time is read. */
  readonly rereads: boolean;
  /** The files of lists that are not read again even so. */
  readonly kept?: ReadonlySet<string> | undefined;
  readonly loadList: typeof loadList;
  readonly listeners: ListenerTable;
  readonly loadInvited: () => Promise<Invited>;
}

/** The settings that the upstreams and the name server's forwarding are built from. */
const OUTGOING_KEYS = [
  ...Object.keys(outgoing.definitions),
  'upstreams',
  'hosts',
  'connect-timeout',
] as (keyof Settings)[];

export async function loadUsers({ users: path }: Settings): Promise<Pick<LoadedConfig, 'users'>> {
  if (path === undefined) return { users: undefined };
  return {
    users: await readFileOfFlag('--users', path, parseUsers, `leproxy passwd ${shellWord(path)} NAME`),
  };
}

async function loadInvited(settings: Settings, succession?: Succession): Promise<Invited | undefined> {
  if (!settings.invitations) return undefined;
  if (succession) return succession.loadInvited();
  return (await import('../logins/invitation-store.js')).readInvited(settings['state-dir']);
}

async function loadUpstreams(
  settings: Settings,
  mode: LoadMode,
  { running, kept }: Partial<Succession> = {},
): Promise<Pick<LoadedConfig, 'proxyLists' | 'reloads'>> {
  await checkSshKeys(upstreamTable(settings), settings);
  return {
    proxyLists: await loadProxyLists(settings, mode, running, kept),
    reloads: running ? running.reloads + 1 : 0,
  };
}

async function loadForwarding(
  settings: Settings,
  mode: LoadMode,
  running: LoadedConfig | undefined,
): Promise<Pick<LoadedConfig, 'forwarding'>> {
  if (settings['serve-dns'].length === 0) return { forwarding: undefined };
  const { checkForwarding, forwardingFor } = await import('../dns/forwarding/prepare.js');
  // `explain` and replay serve no queries.
  if (mode === 'start' || running) await checkForwarding(settings);
  return { forwarding: forwardingFor(settings, running?.forwarding) };
}

async function loadRuleLists(
  config: Pick<LoadedConfig, 'settings' | 'proxyLists'>,
  mode: LoadMode,
  succession: Succession | undefined,
): Promise<LoadedList[]> {
  const { running, rereads = true, kept, loadList: loadNewList = loadList, listeners } = succession ?? {};
  const { settings } = config;
  const load: typeof loadList = async (source, context) =>
    (rereads && !kept?.has(source.location) ? undefined : source.previous) ?? loadNewList(source, context);
  const sources = listSources(allListLocations(settings), running?.lists ?? [], (list) =>
    isOnlyOnPage(settings, list),
  );
  const lists = await loadLists(
    sources.filter(({ isFromPage }) => !isFromPage),
    { ...listContext(config, mode), progress: running ? undefined : showProgress },
    load,
  );
  const fromPage = sources.filter(({ isFromPage }) => isFromPage);
  if (fromPage.length === 0) return lists;
  const { loadPageLists } = await import('../lists/page-lists.js');
  return [...lists, ...(await loadPageLists(fromPage, { ...config, lists }, mode, listeners, load))];
}

export async function loadConfig(
  settings: Settings,
  mode: LoadMode,
  succession?: Succession,
): Promise<LoadedConfig> {
  const { running, rereads = true } = succession ?? {};
  const keptFor = (...keys: (keyof Settings)[]): LoadedConfig | undefined =>
    !rereads && keys.every((key) => isDeepStrictEqual(running?.settings[key], settings[key]))
      ? running
      : undefined;

  // A zone that cannot be read has to fail a reload before anything changes.
  clockOf(settings);
  const { users } = keptFor('users') ?? (await loadUsers(settings));
  const { invited } = keptFor('invitations') ?? { invited: await loadInvited(settings, succession) };
  const { certificate } = keptFor('acme', 'tls-cert', 'tls-key', 'tls-client-ca') ?? {
    certificate: await (settings.acme.length > 0
      ? awaitCertificate(settings.acme, settings['tls-client-ca'], running?.certificate)
      : loadCertificate(settings['tls-cert'], settings['tls-key'], settings['tls-client-ca'])),
  };
  const { forwarding } = keptFor(...OUTGOING_KEYS) ?? (await loadForwarding(settings, mode, running));
  const { proxyLists, reloads } =
    keptFor(...OUTGOING_KEYS) ?? (await loadUpstreams(settings, mode, succession));
  const kept = keptFor('allow-only');
  const { allowedHosts, profileHosts, hostListRemarks } =
    kept && isDeepStrictEqual(profileHostFiles(kept.settings), profileHostFiles(settings))
      ? kept
      : await loadHostLists(settings);
  const lists = await loadRuleLists({ settings, proxyLists }, mode, succession);
  return {
    settings,
    users,
    invited,
    certificate,
    forwarding,
    allowedHosts,
    profileHosts,
    hostListRemarks,
    lists,
    proxyLists,
    reloads,
    closings: running?.closings ?? 0,
  };
}
