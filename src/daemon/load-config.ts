/** Reads what the settings point to: users, certificate and lists. */
import type { Settings } from '../config/settings.js';
import { readFileOfFlag } from '../config/text-file.js';
import type { LoadedList, LoadMode } from '../lists/list-source.js';
import { listSources, loadList, loadLists } from '../lists/load-lists.js';
import type { LoadedProxyList } from '../lists/proxy-list.js';
import { showProgress } from '../log/terminal.js';
import { parseUsers, type Users } from '../logins/htpasswd.js';
import { shellWord } from '../net/text.js';
import { parseHostList } from '../rules/host-list.js';
import type { Edits } from '../stats/status.js';
import { type Certificate, loadCertificate } from '../certificates/certificate.js';
import { allListLocations } from './people/profiles.js';
import { listContext, loadProxyLists } from '../lists/load-proxy-lists.js';
import { checkSshKeys } from '../routing/ssh-options.js';
import { upstreamTable } from '../routing/upstream-table.js';

/** The settings with all that they point to. It is never changed, and it is plain data, since workers get a copy. */
export interface LoadedConfig {
  readonly settings: Settings;
  readonly lists: readonly LoadedList[];
  readonly proxyLists: readonly LoadedProxyList[];
  /** How many reloads came before. It tells a reload from a refreshed list or an edit, in a worker too. */
  readonly reloads: number;
  /** The entries of `--allow-only`. */
  readonly allowedHosts: readonly string[] | undefined;
  readonly users: Users | undefined;
  readonly certificate: Certificate | undefined;
  /** The rules and the pause from the status page. */
  readonly edits?: Edits | undefined;
}

export function hasUser(
  { settings, users }: Pick<LoadedConfig, 'settings' | 'users'>,
  name: string,
): boolean {
  return name === settings.listen.login?.user || users?.has(name) === true;
}

/** At a reload, `previous` is the config in force. Whatever is not read here is carried over from it. */
export async function loadConfig(
  settings: Settings,
  mode: LoadMode,
  previous?: LoadedConfig,
  loadOneList = loadList,
): Promise<LoadedConfig> {
  const users =
    settings.users === undefined
      ? undefined
      : await readFileOfFlag(
          '--users',
          settings.users,
          parseUsers,
          `leproxy passwd ${shellWord(settings.users)} NAME`,
        );
  const certificate = await loadCertificate(
    settings['tls-cert'],
    settings['tls-key'],
    settings['tls-client-ca'],
  );
  await checkSshKeys(upstreamTable(settings), settings);
  const proxyLists = await loadProxyLists(settings, mode, previous);
  const hostsPath = settings['allow-only'];
  const allowedHosts =
    hostsPath === undefined ? undefined : await readFileOfFlag('--allow-only', hostsPath, parseHostList);
  const lists = await loadLists(
    listSources(allListLocations(settings), previous?.lists ?? []),
    {
      ...listContext({ settings, proxyLists }, mode),
      progress: previous ? undefined : showProgress,
    },
    loadOneList,
  );
  return {
    ...previous,
    settings,
    users,
    certificate,
    allowedHosts,
    lists,
    proxyLists,
    reloads: previous ? previous.reloads + 1 : 0,
  };
}
