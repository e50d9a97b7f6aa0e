/** Joins the admin listener to the running proxy. */
import { listen, type WantedListener } from '../io/listen.js';
import { warn } from '../log/terminal.js';
import { sameLogin } from '../logins/accounts.js';
import { Throttle } from '../logins/throttle.js';
import { isLoopback, parseSystemAddress } from '../net/address.js';
import type { HistoryStore } from '../stats/history-store.js';
import type { Statistics } from '../stats/statistics.js';
import type { Status } from '../stats/status.js';
import { parseBasic } from '../wire/http-request.js';
import { changeLogger } from './change-logger.js';
import { deviceRoutes } from './device-routes.js';
import { connectRoute } from './connect-route.js';
import type { DaemonView } from './daemon-view.js';
import { invitationRoutes } from './invitation-routes.js';
import { listRoutes } from './list-routes.js';
import { certificateMetrics, formatMetrics } from './metrics.js';
import { peopleRoute } from './people-route.js';
import { overrideRoutes } from './override-routes.js';
import { profileRoutes } from './profile-routes.js';
import { withProblems } from './problems.js';
import { ruleRoutes } from './rule-routes.js';
import { safeSearchRoutes } from './safe-search-routes.js';
import { type AdminSource, createAdminServer } from './server.js';
import { setupOf, usageOf } from './setup.js';
import { statusRoutes } from './status-routes.js';
import type { Stores } from './stores.js';
import { upkeepRoutes } from './upkeep-routes.js';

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
  wanted: WantedListener,
  history: HistoryStore,
  stores: Stores,
): Promise<void> {
  const upToDate = async (): Promise<Statistics> => {
    await daemon.dataPlane?.collectReports();
    return daemon.statistics;
  };
  const status = async (): Promise<Status> =>
    withProblems(daemon, (await upToDate()).status(setupOf(daemon)));

  const context = { daemon, household: stores.household };
  const server = createAdminServer({
    isHealthy: () => daemon.state !== 'stopping' && daemon.dataPlane?.isAccepting() === true,
    needsLogin: () => daemon.config.current.settings.admin?.login !== undefined,
    checkLogin: createLoginCheck(daemon),
    status,
    metrics: async () =>
      formatMetrics(await status(), daemon.statistics.counts, usageOf(daemon), daemon.ledger?.refusals) +
      certificateMetrics(daemon.config.current.certificate?.expiresAt, daemon.renewer?.status),
    history: (days) => upToDate().then(() => history.history.reportAsJson(days, Date.now())),
    logFor: (address) => changeLogger(daemon, address),
    isEditable: daemon.config.current.settings['admin-edit'],
    routes: [
      // Each feature has a line here.
      ...statusRoutes(daemon, status, upToDate),
      peopleRoute(daemon),
      ...deviceRoutes(context),
      connectRoute(daemon),
      ...invitationRoutes(daemon),
      ...listRoutes(context),
      ...profileRoutes(context, stores.edits),
      ...overrideRoutes(context),
      ...safeSearchRoutes(context),
      ...ruleRoutes(daemon, stores.edits),
      ...upkeepRoutes(daemon, history),
    ],
  });
  daemon.listeners.add({ ...wanted, endpoint: await listen(server, wanted.endpoint) });
  server.on('error', (error) => warn(`warning: admin port: ${error.message}`));
  setInterval(() => void daemon.dataPlane?.collectReports(), COLLECT_MS);
}
