/** The routes that reload the settings and delete the history. */
import { describeError } from '../net/proxy-error.js';
import type { HistoryStore } from '../stats/history-store.js';
import { HttpError } from './answers.js';
import type { DaemonView } from './daemon-view.js';
import type { ChangeRoute } from './routes.js';

export function upkeepRoutes(daemon: DaemonView, history: HistoryStore): ChangeRoute[] {
  const reload: ChangeRoute['change'] = async ({ log }) => {
    log('asked for a reload');
    try {
      const needRestart = await daemon.reload();
      return [200, { reloaded: true, needRestart, warnings: daemon.warnings() }];
    } catch (error) {
      throw new HttpError(422, `reload failed, so the old settings stay: ${describeError(error)}`);
    }
  };

  const deleteHistory: ChangeRoute['change'] = async ({ log }) => {
    // What the workers have not reported yet belongs to the history too.
    await daemon.dataPlane?.collectReports();
    daemon.statistics.clear();
    await history.deleteAll().catch((error: unknown) => {
      throw new HttpError(500, `not all of the history was deleted: ${describeError(error)}`);
    });
    log('deleted the history');
    return [200, { deleted: true }];
  };

  return [
    { method: 'POST', path: '/api/reload', change: reload },
    { method: 'DELETE', path: '/api/history', change: deleteHistory },
  ];
}
