/** The log's line for each change that comes from the page. */
import type { LogChange } from './routes.js';
import { parseSystemAddress } from '../net/address.js';
import type { PageRule } from '../config/edits.js';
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
