import { expect, test } from 'vitest';
import { file } from '../../test/support/servers.js';
import { proxy } from '../support/leproxy.js';

const [FIRST_PORT, LAST_PORT] = [40_000, 40_047];
const FEW_PORTS = `ip link set lo up; echo ${FIRST_PORT} ${LAST_PORT} >/proc/sys/net/ipv4/ip_local_port_range; exec "$@"`;
/** Stands for other programs. The two workers take 40 of the 48 ports. */
const TAKE_PORTS = `if (process.env.LEPROXY_ROLE === 'worker')
  for (let i = 0; i < 20; i++) require('node:net').createServer().listen({ port: 0, exclusive: true });`;

test('with workers, port 0 finds a free port when others are taken during the start', async () => {
  const run = await proxy(['--workers=2'], {
    prefix: ['unshare', '--map-root-user', '--net', 'sh', '-ec', FEW_PORTS, 'sh'],
    env: { NODE_OPTIONS: `--require=${file('take-ports.cjs', TAKE_PORTS)}` },
  });
  expect(run.port).toBeGreaterThanOrEqual(FIRST_PORT);
  expect(run.port).toBeLessThanOrEqual(LAST_PORT);
  expect(run.stderr).toBe('');
});
