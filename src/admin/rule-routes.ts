/** The routes that change the page's rules and the pause. */
import { HttpError } from './answers.js';
import { parseNewRule, parseOptions, parsePause } from './change-body.js';
import type { DaemonView } from './daemon-view.js';
import type { EditStore, RuleChange } from './edit-store.js';
import { profileNames } from './profile-status.js';
import type { ChangeRoute } from './routes.js';

type Change = ChangeRoute['change'];

export function ruleRoutes(daemon: DaemonView, edits: EditStore): ChangeRoute[] {
  const answerTo = ({ rule, undo }: RuleChange, query: URLSearchParams): object =>
    query.has('undo') ? { ...rule, undo } : rule;

  const addRule: Change = async ({ body, query, log }) => {
    const change = await edits.addRule(...parseNewRule(body, profileNames(daemon.config.current.settings)));
    log('added a rule', change.rule);
    return [201, answerTo(change, query)];
  };

  const removeRule: Change = async ({ params: [id = ''], body, query, log }) => {
    const change = await edits.removeRule(id, parseOptions(body));
    if (!change) throw new HttpError(404, 'there is no such rule; it may have ended');
    log('removed a rule', change.rule);
    return [200, answerTo(change, query)];
  };

  const undo: Change = async ({ params: [id = ''], log }) => {
    const { removed, restored } = await edits.undo(id);
    for (const rule of removed) log('took back a rule', rule);
    for (const rule of restored) log('put back a rule', rule);
    return [200, { removed, restored }];
  };

  const pause: Change = async ({ body, log }) => {
    const pausedUntil = await edits.pause(...parsePause(body));
    log(`paused the block lists until ${new Date(pausedUntil).toISOString()}`);
    return [200, { pausedUntil }];
  };

  const resume: Change = async ({ body, log }) => {
    await edits.resume(parseOptions(body));
    log('ended the pause');
    return [200, { pausedUntil: null }];
  };

  return [
    { method: 'POST', path: '/api/rules', change: addRule },
    { method: 'DELETE', path: '/api/rules/*', change: removeRule },
    { method: 'POST', path: '/api/undo/*', change: undo },
    { method: 'POST', path: '/api/pause', change: pause },
    { method: 'DELETE', path: '/api/pause', change: resume },
  ];
}
