import { expect, test } from 'vitest';
import { ResponseCache } from '../../../src/dns/forwarding/response-cache.js';

const forwarded = (bytes) => ({
  response: { ttl: 60, records: 'x'.repeat(bytes), ttlsAt: [], aliases: [] },
  addresses: [],
  receivedAt: 0,
});

test.each([
  ['responses', { responses: 100, bytes: Infinity }],
  ['bytes', { responses: Infinity, bytes: 1_000_000 }],
])('at its limit of %s it drops the oldest', (_, limits) => {
  const cache = new ResponseCache(limits);
  const keys = Array.from({ length: 1000 }, (_, n) => `key ${n}`);
  for (const key of keys) for (let again = 0; again < 2; again++) cache.keep(key, forwarded(10_000));
  const kept = keys.filter((key) => cache.get(key, 0));
  expect(kept).toEqual(keys.slice(-kept.length));
  expect(kept.length).toSatisfy((count) => count > 85 && count <= 100);
});
