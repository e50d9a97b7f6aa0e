/** Carries out the changes that come from the page. */
import { HttpError } from './answers.js';
import type { Editor } from './changes.js';
import type { LogChange } from './routes.js';
import { parseSystemAddress } from '../net/address.js';
import { describeError } from '../net/proxy-error.js';
import type { PageRule } from '../config/edits.js';
import type { HistoryStore } from '../stats/history-store.js';
import type { DaemonView } from './daemon-view.js';

function describePageRule({ action, pattern, profile, endsAt }: PageRule): string {
  const until = endsAt === null ? '' : ` until ${new Date(endsAt).toISOString()}`;
  return `${action} ${pattern}${profile === null ? '' : ` in profile ${profile}`}${until}`;
}

/** Logs changes as made from this address. */
export function changeLogger({ config, log }: DaemonView, remoteAddress: string | undefined): LogChange {
  const { admin, 'no-log': noLog } = config.current.settings;
  const user = admin?.login?.user ?? null;
  const client = noLog ? null : (parseSystemAddress(remoteAddress ?? '')?.text ?? 'unix');
  const who = [user, client].filter((part) => part !== null).join(' at ') || 'someone';
  return (what, given) => {
    const detail = noLog ? undefined : given;
    const rule = typeof detail === 'object' ? detail : null;
    const text = typeof detail === 'object' ? describePageRule(detail) : detail;
    log.notice('edit', `On the status page, ${who} ${what}${text ? `: ${text}` : ''}`, {
      user,
      client,
      rule,
    });
  };
}

export function createEditor(daemon: DaemonView, history: HistoryStore): Editor {
  return {
    async reload() {
      const needRestart = await daemon.reload();
      return { needRestart, warnings: daemon.warnings() };
    },
    async deleteHistory() {
      // What the workers have not reported yet belongs to the history too.
      await daemon.dataPlane?.collectReports();
      daemon.statistics.clear();
      await history.deleteAll().catch((error: unknown) => {
        throw new HttpError(500, `not all of the history was deleted: ${describeError(error)}`);
      });
    },
  };
}
