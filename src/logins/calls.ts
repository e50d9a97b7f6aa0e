/** Workers have the main process check passwords, so that one throttle holds for them all. */
import { defineCalls, type Rpc } from '../workers/rpc.js';
import type { CheckLogin } from './login-cache.js';

const LOGINS = defineCalls<{ check: CheckLogin }>('logins');

export function checkLoginsFor(worker: Rpc, check: CheckLogin): void {
  worker.answer(LOGINS, { check });
}

export function checkLoginsAt(main: Rpc): CheckLogin {
  return main.remote(LOGINS).check;
}
