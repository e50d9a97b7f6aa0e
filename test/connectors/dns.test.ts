import { expect, test } from 'vitest';
import { dnsServers } from '../../src/connectors/dns-servers.js';
import { dnsServer } from '../support/dns-server.js';

test('a name resolves to its addresses of both families, IPv6 first', async () => {
  const dns = await dnsServer({ 'a.test': ['127.0.0.1', '::1', '127.0.0.2'] });
  const found = await dnsServers([dns.authority])('a.test');
  expect(found.map(({ text }) => text)).toEqual(['::1', '127.0.0.1', '127.0.0.2']);
});
