import { timingSafeEqual } from 'node:crypto';
import type { Login } from '../net/login.js';
import { digestOf } from './digest.js';
import type { Hasher } from './hasher.js';
import type { Users } from './htpasswd.js';

/** htpasswd takes no longer one, and the cost of $apr1$ grows with the length. */
const MAX_PASSWORD_BYTES = 255;

export function sameLogin(a: Login, b: Login): boolean {
  return timingSafeEqual(Buffer.from(digestOf(a)), Buffer.from(digestOf(b)));
}

/** Checks a login against the one in the listen address and those in the users file. */
export function createVerifier(
  fixed: Login | undefined,
  users: Users | undefined,
  hasher: Hasher,
): (login: Login) => Promise<boolean> {
  const hashes = [...(users?.values() ?? [])];
  // An unknown name is always checked against the same real hash, so it takes as long as some user's wrong password.
  const decoyFor = (user: string): string | undefined =>
    hashes[Buffer.from(digestOf({ user, password: '' }), 'base64').readUInt32BE() % hashes.length];

  return async (login) => {
    if (fixed && sameLogin(fixed, login)) return true;
    const own = users?.get(login.user);
    const hash = own ?? decoyFor(login.user);
    // bcrypt repeats a password with NULs in between, so `a\0a` would pass for `a`.
    const possible =
      Buffer.byteLength(login.password) <= MAX_PASSWORD_BYTES && !login.password.includes('\0');
    if (hash === undefined || !possible) return false;
    return (await hasher.matches(login.password, hash)) && own !== undefined;
  };
}
