import type { Client } from '../net/client.js';
import type { Login } from '../net/login.js';
import { remember } from '../net/remember.js';
import { fingerprintOf } from './fingerprint.js';
import type { Identity } from './identity.js';

/** The login service admits with an identity, and all else with `true`. */
export type LoginResult = boolean | Identity;
export type CheckLogin = (login: Login, client: Client) => LoginResult | Promise<LoginResult>;

export const MAX_REMEMBERED = 10_000;

/**
 * Remembers verified logins. Equal logins that arrive at the same time share one check. An entry holds for
 * one client address only, or a guesser elsewhere could get around the throttle by watching for a quick answer.
 */
export function cacheLogins(check: CheckLogin, limit = MAX_REMEMBERED): CheckLogin {
  const verified = new Map<string, true | { identity: Identity; until: number }>();
  const pending = new Map<string, Promise<LoginResult>>();

  async function verify(key: string, login: Login, client: Client): Promise<LoginResult> {
    const result = await check(login, client);
    if (!result) return false;
    const entry = result === true || { identity: result, until: performance.now() + result.maxAgeMs };
    remember(verified, key, entry, limit);
    return result;
  }

  return (login, client) => {
    const key = fingerprintOf(login, client.address);
    const known = verified.get(key);
    if (known === true) return true;
    if (known && performance.now() < known.until) return known.identity;
    const checking = pending.get(key) ?? verify(key, login, client).finally(() => pending.delete(key));
    pending.set(key, checking);
    return checking;
  };
}
