import { expect, test } from 'vitest';
import { describeExpiry } from '../../src/certificates/certificate.js';

test.each([
  ['2030-01-16', 'expired on 2030-01-15, so clients refuse it'],
  ['2030-01-01T00:00:01Z', 'expires on 2030-01-15, within 14 day(s)'],
  ['2029-12-31T23:59:59Z', undefined],
])('on %s a certificate %s', (now, text) => {
  const certificate = { cert: '', key: '', expiresAt: Date.parse('2030-01-15') };
  expect(describeExpiry(certificate, Date.parse(now))).toBe(text);
});
