import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { certificate, file, folder } from '../test/support/servers.js';
import { finish } from './support/leproxy.js';

const EXAMPLE = join(import.meta.dirname, '../deploy/leproxy.toml');

test('the example config loads as it stands, and serves this machine only', async () => {
  const { code, stdout, stderr } = await finish(['check', `--config=${EXAMPLE}`]);
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  expect(stdout).toContain('127.0.0.1:8080 (protected mode');
});

test('the example config loads with every key switched on', async () => {
  const cwd = folder();
  certificate(cwd);
  file('ads.txt', 'ads.example\n', cwd);
  await finish(['passwd', 'users', 'ann'], { cwd, input: 'secret\n' });
  const config = file('leproxy.toml', readFileSync(EXAMPLE, 'utf8').replace(/^#(?=\S)/gm, ''), cwd);

  const { code, stdout, stderr } = await finish(['check', `--config=${config}`]);
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  expect(stdout).toContain('socks5://127.0.0.1:9050');
});
