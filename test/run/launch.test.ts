import { spawnSync } from 'node:child_process';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { planLaunch } from '../../src/run/command/launch.js';

const state = { variables: [], ignoredSignals: [1], openFiles: undefined, closed: [] };
const bytes = fc.string({ unit: fc.integer({ min: 1, max: 255 }).map((code) => String.fromCharCode(code)) });
const variable = fc.tuple(bytes, bytes).map(([name, value]) => `${name.replaceAll('=', '')}=${value}`);

test.runIf(process.platform === 'linux')('any bytes arrive as arguments and as variables', () => {
  const property = fc.property(fc.array(bytes), fc.array(variable), (args, entries) => {
    const variables = entries.map((entry, index) => `${index}-${entry}`);
    const command = [
      '/bin/cat',
      '/proc/self/environ',
      '/proc/self/cmdline',
      '--',
      ...args.map((it) => `/gone/${it}`),
    ];
    const { words, env } = planLaunch(command, { ...state, variables });
    const { stdout } = spawnSync(words[0], words.slice(1), { env, encoding: 'latin1' });
    expect(stdout).toBe([...variables, ...command, ''].join('\0'));
  });
  fc.assert(property, { seed: 1, numRuns: 30 });
});

test('no variable is among the arguments, where ps would show it', () => {
  const { words } = planLaunch(['true'], { ...state, variables: ['TOKEN=secret', 'a-b=secret\xff'] });
  expect(words.join(' ')).not.toContain('secret');
});
