// What is wrong stays in /api/status until it is mended.
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { file, folder } from '../test/support/servers.js';
import { withAdmin } from './support/admin.js';
import { PATIENTLY } from './support/leproxy.js';

const problemsOf = async (run) =>
  (await run.data()).problems.map(({ kind, message }) => `${kind}: ${message}`);

test('a reload that failed, settings that wait, and a rule whose profile is gone', async () => {
  const config = file('leproxy.toml', '[profiles.kids]\nblock = ["a.test"]');
  const run = await withAdmin(['--admin-edit', `--state-dir=${folder()}`, `--config=${config}`]);
  const { body } = await run.api('POST', '/api/rules', {
    action: 'block',
    pattern: 'b.test',
    profile: 'kids',
  });
  writeFileSync(config, 'blokc = []');
  run.child.kill('SIGHUP');
  await run.output(/reload failed/);
  expect(await problemsOf(run)).toEqual([expect.stringMatching(/^reload: The last reload failed.*blokc/)]);

  writeFileSync(config, 'log-format = "json"');
  await run.api('POST', '/api/reload');
  expect(await problemsOf(run)).toEqual([
    'restart: These changes wait for a restart: log-format.',
    'rule: There is no profile kids any more, so its rule for b.test has no effect.',
  ]);
  writeFileSync(config, '');
  await run.api('POST', '/api/reload');
  await run.api('DELETE', `/api/rules/${body.id}`);
  expect(await problemsOf(run)).toEqual([]);
});

test('a file that is damaged, or cannot be saved', async () => {
  const state = folder();
  const names = ['page-rules.json', 'household.json', 'quotas.json', 'history-2026-01-01.json'];
  for (const name of names) file(name, '{', state);
  const run = await withAdmin(['--admin-edit', `--state-dir=${state}`, '--quota=1GB/day', '--timezone=UTC']);
  const problems = await problemsOf(run);
  for (const name of names) expect(problems).toContainEqual(expect.stringContaining(`${name} is damaged`));
  for (const name of names) rmSync(join(state, name));
  expect(await problemsOf(run)).toEqual([]);

  const inTheWay = join(state, 'page-rules.json.leproxy-draft');
  mkdirSync(inTheWay);
  expect((await run.api('POST', '/api/pause', { for: '1h' })).status).toBe(500);
  expect(await problemsOf(run)).toEqual([expect.stringMatching(/^file: .*page-rules\.json cannot be saved/)]);
  rmSync(inTheWay, { recursive: true });
  await expect.poll(() => problemsOf(run), PATIENTLY).toEqual([]);
});
