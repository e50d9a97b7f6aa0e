/** The routes that change the page's rules and the pause, reload, and delete the history. */
import { describeError } from '../net/proxy-error.js';
import type { PageRule } from '../config/edits.js';
import { HttpError } from './answers.js';
import { type NewRule, parseNewRule, parsePause } from './change-body.js';
import type { ChangeRoute, Changing } from './routes.js';

/** Each change resolves once it is on the disk and in force. */
export interface Editor {
  profiles(): readonly string[];
  addRule(rule: NewRule): Promise<PageRule>;
  /** Gives nothing if there is no such rule. */
  removeRule(id: string): Promise<PageRule | undefined>;
  /** Gives the time at which the pause ends. */
  pause(durationMs: number): Promise<number>;
  resume(): Promise<void>;
  /** Gives the settings whose change waits for a restart, and the warnings. */
  reload(): Promise<{ readonly needRestart: readonly string[]; readonly warnings: readonly string[] }>;
  deleteHistory(): Promise<void>;
}

type Change = (editor: Editor, request: Changing) => ReturnType<ChangeRoute['change']>;

const addRule: Change = async (editor, { body, log }) => {
  const rule = await editor.addRule(parseNewRule(body, editor.profiles()));
  log('added a rule', rule);
  return [201, rule];
};

const removeRule: Change = async (editor, { params: [id = ''], log }) => {
  const rule = await editor.removeRule(id);
  if (!rule) throw new HttpError(404, 'there is no such rule; it may have ended');
  log('removed a rule', rule);
  return [200, rule];
};

const pause: Change = async (editor, { body, log }) => {
  const pausedUntil = await editor.pause(parsePause(body));
  log(`paused the block lists until ${new Date(pausedUntil).toISOString()}`);
  return [200, { pausedUntil }];
};

const resume: Change = async (editor, { log }) => {
  await editor.resume();
  log('ended the pause');
  return [200, { pausedUntil: null }];
};

const reload: Change = async (editor, { log }) => {
  log('asked for a reload');
  try {
    return [200, { reloaded: true, ...(await editor.reload()) }];
  } catch (error) {
    throw new HttpError(422, `reload failed, so the old settings stay: ${describeError(error)}`);
  }
};

const deleteHistory: Change = async (editor, { log }) => {
  await editor.deleteHistory();
  log('deleted the history');
  return [200, { deleted: true }];
};

export function changeRoutes(editor: Editor): ChangeRoute[] {
  const route = (method: ChangeRoute['method'], path: string, change: Change): ChangeRoute => ({
    method,
    path,
    change: (request) => change(editor, request),
  });
  return [
    route('POST', '/api/rules', addRule),
    route('DELETE', '/api/rules/*', removeRule),
    route('POST', '/api/pause', pause),
    route('DELETE', '/api/pause', resume),
    route('POST', '/api/reload', reload),
    route('DELETE', '/api/history', deleteHistory),
  ];
}
