/** The routes that `--admin-edit` opens. */
import type { IncomingMessage, ServerResponse } from 'node:http';
import { describeError } from '../net/proxy-error.js';
import type { PageRule } from '../config/edits.js';
import { answerJson, HttpError } from './answers.js';
import { type NewRule, parseNewRule, parsePause, readBody } from './change-body.js';
import { checkChange } from './guards.js';

/** The rule is given apart, since `--no-log` leaves it out. */
export type LogChange = (what: string, rule?: PageRule) => void;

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
  /** Gives the function that logs changes as made from this address. */
  logFor(address: string | undefined): LogChange;
}

interface Context {
  readonly editor: Editor;
  readonly body: string;
  /** The last part of the path. */
  readonly id: string;
  readonly log: LogChange;
}

export type Change = (context: Context) => Promise<[status: number, result: unknown]>;

const addRule: Change = async ({ editor, body, log }) => {
  const rule = await editor.addRule(parseNewRule(body, editor.profiles()));
  log('added a rule', rule);
  return [201, rule];
};

const removeRule: Change = async ({ editor, id, log }) => {
  const rule = await editor.removeRule(id);
  if (!rule) throw new HttpError(404, 'there is no such rule; it may have ended');
  log('removed a rule', rule);
  return [200, rule];
};

const pause: Change = async ({ editor, body, log }) => {
  const pausedUntil = await editor.pause(parsePause(body));
  log(`paused the block lists until ${new Date(pausedUntil).toISOString()}`);
  return [200, { pausedUntil }];
};

const resume: Change = async ({ editor, log }) => {
  await editor.resume();
  log('ended the pause');
  return [200, { pausedUntil: null }];
};

const reload: Change = async ({ editor, log }) => {
  log('asked for a reload');
  try {
    return [200, { reloaded: true, ...(await editor.reload()) }];
  } catch (error) {
    throw new HttpError(422, `reload failed, so the old settings stay: ${describeError(error)}`);
  }
};

const deleteHistory: Change = async ({ editor, log }) => {
  await editor.deleteHistory();
  log('deleted the history');
  return [200, { deleted: true }];
};

/** The changes that a path takes, by method. */
export function changesAt(path: string): Partial<Record<string, Change>> {
  if (/^\/api\/rules\/[^/]+$/.test(path)) return { DELETE: removeRule };
  if (path === '/api/rules') return { POST: addRule };
  if (path === '/api/pause') return { POST: pause, DELETE: resume };
  if (path === '/api/reload') return { POST: reload };
  return path === '/api/history' ? { DELETE: deleteHistory } : {};
}

export async function makeChange(
  change: Change,
  editor: Editor,
  path: string,
  request: IncomingMessage,
  response: ServerResponse,
): Promise<void> {
  checkChange(request);
  const log = editor.logFor(request.socket.remoteAddress);
  const body = await readBody(request);
  const [status, result] = await change({ editor, body, id: path.slice(path.lastIndexOf('/') + 1), log });
  answerJson(response, status, result);
}
