/** Joins the admin listener to the running proxy. */
import { formatMetrics } from './metrics.js';
import { type AdminSource, createAdminServer } from './server.js';
import { warn } from '../log/terminal.js';
import { sameLogin } from '../logins/accounts.js';
import { Throttle } from '../logins/throttle.js';
import { isLoopback, parseSystemAddress } from '../net/address.js';
import type { Endpoint } from '../net/this-machine.js';
import { listen } from '../io/listen.js';
import type { Statistics } from '../stats/statistics.js';
import type { Status } from '../stats/status.js';
import { parseBasic } from '../wire/http-request.js';
import { explainDestination, parseAsker, parseDestination } from '../routing/explain.js';
import type { LoadedConfig } from '../daemon/load-config.js';
import { buildParts, type Parts, portsAt } from '../daemon/server-settings.js';
import type { EditStore } from './edit-store.js';
import { NO_EDITS } from '../config/edits-file.js';
import { editsAt } from '../config/edits-file.js';
import type { HistoryStore } from '../stats/history-store.js';
import { createEditor } from './editor.js';
import { type DaemonView, setupOf, usageOf } from './setup.js';

/** Often enough that bytes are counted in the minute in which they moved. */
const COLLECT_MS = 2000;

function createLoginCheck(daemon: DaemonView): AdminSource['checkLogin'] {
  const throttle = new Throttle();
  return async (authorization, remoteAddress) => {
    const { admin, 'no-log': noLog } = daemon.config.current.settings;
    const [expected, given] = [admin?.login, parseBasic(authorization)];
    if (!expected || !given) return false;
    const address = parseSystemAddress(remoteAddress ?? '');
    if (await throttle.run(address?.text, () => sameLogin(expected, given))) return true;
    const client = { address: address?.text, local: !address || isLoopback(address), user: undefined };
    const reason = 'wrong user name or password for the status page';
    if (!noLog) daemon.log.refused({ protocol: 'http', client, kind: 'login', reason, user: given.user });
    return false;
  };
}

export async function startAdmin(
  daemon: DaemonView,
  target: Endpoint,
  history: HistoryStore,
  edits: EditStore | undefined,
): Promise<Endpoint> {
  // With workers, this process has no parts of its own to ask.
  const partsOf = new WeakMap<LoadedConfig, Parts>();
  const upToDate = async (): Promise<Statistics> => {
    await daemon.proxy?.collectReports();
    return daemon.statistics;
  };
  const status = async (): Promise<Status> => (await upToDate()).status(setupOf(daemon));

  const server = createAdminServer({
    isHealthy: () => daemon.state !== 'stopping' && daemon.proxy?.isAccepting() === true,
    needsLogin: () => daemon.config.current.settings.admin?.login !== undefined,
    checkLogin: createLoginCheck(daemon),
    status,
    metrics: async () =>
      formatMetrics(await status(), daemon.statistics.counts, usageOf(daemon), daemon.ledger?.refusals),
    history: (days) => upToDate().then(() => history.history.report(days, Date.now())),
    failures: async (device, since) => (await upToDate()).devices.failuresOf(device, since),
    edits: () => daemon.config.current.edits ?? NO_EDITS,
    editor:
      edits && daemon.config.current.settings['admin-edit']
        ? createEditor(daemon, edits, history)
        : undefined,
    async explain(query) {
      const { current } = daemon.config;
      const [user, client, at] = ['user', 'client', 'at'].map((name) => query.get(name) ?? undefined);
      const asker = parseAsker({ user, client, at }, current.settings.timezone, daemon.endpoint, '');
      const editsThen = current.edits && asker.time !== undefined && editsAt(current.edits, asker.time);
      const config = editsThen ? { ...current, edits: editsThen } : current;
      const parts =
        partsOf.get(config) ??
        (await buildParts(config, { ownPorts: portsAt(daemon.endpoint, endpoint, daemon.otherEndpoints) }));
      partsOf.set(config, parts);
      return explainDestination(parts, parseDestination(query.get('destination') ?? ''), asker);
    },
  });
  const endpoint = await listen(server, target);
  server.on('error', (error) => warn(`warning: admin port: ${error.message}`));
  setInterval(() => void daemon.proxy?.collectReports(), COLLECT_MS);
  return endpoint;
}
