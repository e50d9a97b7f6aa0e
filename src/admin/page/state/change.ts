/** Sends changes. When one has been made, the page shows the state after it. */
import { isProblem, type Problem, request } from '../api.js';
import { connection, refreshStatus } from './status.js';
import { tellProblem } from './toast.js';
import { fetchAllAgain } from './use-fetch.js';

type Method = 'POST' | 'PUT' | 'PATCH' | 'DELETE';

/** Gives the answer or the problem, for a form that shows it itself. */
export async function send<T extends object>(
  method: Method,
  path: string,
  body?: object,
): Promise<T | Problem> {
  const answer = await request<T>(path, {
    method,
    headers: { 'Content-Type': 'application/json' },
    body: JSON.stringify(body),
    // Under the page's own policy, no-referrer, some browsers would send `Origin: null`.
    referrerPolicy: 'same-origin',
  });
  if (!isProblem(answer)) await Promise.all([refreshStatus(), fetchAllAgain()]);
  // It may have failed because someone else has changed what is shown.
  else if (connection.value === 'open') void fetchAllAgain();
  return answer;
}

/** Gives the answer, or nothing after the toast has said why the change failed. */
export async function change<T extends object>(
  method: Method,
  path: string,
  body?: object,
): Promise<T | undefined> {
  const answer = await send<T>(method, path, body);
  return isProblem(answer) ? void tellProblem(answer.error) : answer;
}
