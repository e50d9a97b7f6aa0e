import { hashSync } from 'bcryptjs';
import { expect, test, vi } from 'vitest';
import { createVerifier, sameLogin } from '../../src/logins/accounts.js';
import { apr1 } from '../../src/logins/apr1.js';
import { Hasher } from '../../src/logins/hasher.js';

// The hashes are from `openssl passwd -apr1`.
test.each([
  ['', '$apr1$ab.D/9$WAdYYSUB9RTVNrqnC4JZA0'],
  ['a', '$apr1$ab.D/9$9fxg4Bjmx2RVmao6e5w2y.'],
  ['sixteen bytes ok', '$apr1$ab.D/9$Wn4RZJmwp7SVyoe7isVcF0'],
  ['seventeen bytes ok and then some more, beyond 32', '$apr1$ab.D/9$NB.WYqksMJZh.7vgirdQz0'],
  ['pass:wörd €', '$apr1$ab.D/9$z0GSIfEsol3L0gT5GRK041'],
])('apr1 of %j is %s', (password, hash) => {
  expect(apr1(password, 'ab.D/9')).toBe(hash);
});

const hasher = new Hasher();
const USERS = new Map([
  ['ann', hashSync('secret', 4)],
  ['bob', apr1('secret', 'salt')],
]);

test.each([
  ['ann', 'secret', true],
  ['bob', 'secret', true],
  ['fixed', 'own', true],
  ['ann', 'Secret', false],
  ['ann', 'secret\0secret', false],
  ['ann', 'own', false],
  ['bob', '', false],
  ['bob', USERS.get('bob'), false],
  ['unknown', 'secret', false],
  ['', '', false],
])('%j with %j gives %s', async (user, password, expected) => {
  const verify = createVerifier({ user: 'fixed', password: 'own' }, USERS, hasher);
  expect(await verify({ user, password })).toBe(expected);
});

test('an unknown user costs a real hash, and the same one each time', async () => {
  const matches = vi.fn(async () => true);
  const verify = createVerifier(undefined, USERS, { matches });
  for (const password of 'abcdefgh') expect(await verify({ user: 'unknown', password })).toBe(false);
  const hashes = matches.mock.calls.map(([, hash]) => hash);
  expect(hashes).toEqual(Array(8).fill(hashes[0]));
  expect([...USERS.values()]).toContain(hashes[0]);
});

test('a password beyond 255 bytes is refused without being hashed', async () => {
  const matches = vi.fn(async () => true);
  expect(
    await createVerifier(undefined, USERS, { matches })({ user: 'bob', password: 'x'.repeat(256) }),
  ).toBe(false);
  expect(matches).not.toHaveBeenCalled();
});

test('logins differ by where the name ends', () => {
  expect(sameLogin({ user: 'ab', password: 'c' }, { user: 'a', password: 'bc' })).toBe(false);
});

test('the hasher gives each check its own answer, and refuses more than 256 at once', async () => {
  const right = (i) => i % 3 === 0;
  const checks = Array.from({ length: 256 }, (_, i) =>
    hasher.matches(right(i) ? 'secret' : 'x', USERS.get('ann')),
  );
  await expect(hasher.matches('secret', USERS.get('ann'))).rejects.toMatchObject({ kind: 'overloaded' });
  expect(await Promise.all(checks)).toEqual(checks.map((_, i) => right(i)));
});

test('the hasher starts afresh when its thread has failed', async () => {
  await expect(hasher.matches('secret', '$apr1$broken')).rejects.toThrow();
  expect(await hasher.matches('secret', USERS.get('bob'))).toBe(true);
});
