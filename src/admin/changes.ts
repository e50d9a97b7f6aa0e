/** The routes that reload the settings and delete the history. */
import { describeError } from '../net/proxy-error.js';
import { HttpError } from './answers.js';
import type { ChangeRoute, Changing } from './routes.js';

export interface Editor {
  /** Gives the settings whose change waits for a restart, and the warnings. */
  reload(): Promise<{ readonly needRestart: readonly string[]; readonly warnings: readonly string[] }>;
  deleteHistory(): Promise<void>;
}

type Change = (editor: Editor, request: Changing) => ReturnType<ChangeRoute['change']>;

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
  return [route('POST', '/api/reload', reload), route('DELETE', '/api/history', deleteHistory)];
}
