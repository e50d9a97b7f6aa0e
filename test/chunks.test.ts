// The joined chunks must behave as the modules would, and the build must fail where they cannot.
import { spawnSync } from 'node:child_process';
import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { joinChunks } from '../scripts/chunks.mjs';

/** Modules import each other by their keys in `files`, and `main` is the entry. */
async function joined(files: Record<string, string>): Promise<string> {
  const fromMemory = {
    name: 'from-memory',
    setup(bundler) {
      bundler.onResolve({ filter: /./ }, ({ path }) =>
        path in files ? { path, namespace: 'memory' } : undefined,
      );
      bundler.onLoad({ filter: /./ }, ({ path }) => ({ contents: files[path] }));
    },
  };
  const result = await build({
    entryPoints: ['main'],
    bundle: true,
    platform: 'node',
    format: 'esm',
    splitting: true,
    outdir: 'dist',
    entryNames: '[hash]',
    metafile: true,
    write: false,
    plugins: [fromMemory],
  });
  return joinChunks(result, 'memory:main');
}

const run = async (files: Record<string, string>) =>
  spawnSync(process.execPath, { input: await joined(files), encoding: 'utf8' });

test('a chunk runs once, at its first import', async () => {
  const { stdout } = await run({
    main: `import { seen } from 'shared';
      seen.push('main');
      import('lazy').then(() => import('lazy')).then(({ last }) => console.log(...seen, last));
      globalThis.never = () => import('unused');`,
    shared: `export const seen = ['shared'];`,
    lazy: `import { seen } from 'shared'; seen.push('lazy'); const end = 'end'; export { end as last };`,
    unused: `console.log('unused');`,
  });
  expect(stdout).toBe('shared main lazy end\n');
});

test("Node's modules can be imported in each way, and one that it lacks is a rejection", async () => {
  const { stdout } = await run({
    main: `import path from 'node:path';
      import * as all from 'node:path';
      import { posix as renamed } from 'node:path';
      import required from 'package';
      console.log([path.posix, all.posix, required.posix].map((each) => each === renamed).join());
      import('node:missing').catch(({ code }) => console.log(code));`,
    package: `module.exports = require('path');`,
  });
  expect(stdout).toBe('true,true,true\nERR_UNKNOWN_BUILTIN_MODULE\n');
});

test('a crash quotes a short line, and does not blame a package for our code', async () => {
  const { stderr } = await run({
    main: `import { numbers } from 'node_modules/big'; console.log(numbers.length); throw new Error('broken');`,
    'node_modules/big': `export const numbers = [${[...Array(1000).keys()]}];`,
  });
  expect(stderr).toMatch(/Error: broken\n +at .*leproxy\/memory:main:/);
  expect(Math.max(...stderr.split('\n').map(({ length }) => length))).toBeLessThan(300);
});

test.each([
  [
    'a shared variable that changes',
    {
      main: `import { count, add } from 'counter'; add(); console.log(count); import('counter');`,
      counter: `export let count = 0; export function add() { count++; }`,
    },
    /"count".* constant/,
  ],
  [
    'a shared module that a package requires, as esbuild sets its variables later',
    {
      main: `import { first, second } from 'late'; console.log(first, second); import('lazy');`,
      lazy: `import required from 'package'; console.log(required);`,
      package: `module.exports = require('late');`,
      late: `export const first = Date.now(), second = Date.now();`,
    },
    /constant "first"/,
  ],
  ['text that looks like an import', { main: `console.log('import("x")');` }, /0 imports, but 1 places/],
  ['an import of an unknown form', { main: `import a, { sep } from 'path'; a(sep);` }, /1 imports, but 0/],
  ['a character beyond ASCII', { main: `console.log(/\u00e9/);` }, /as an escape/],
  ['import.meta', { main: `console.log(import.meta.url);` }, /import\.meta/],
])('the build fails for %s', async (_, files, message) => {
  await expect(joined(files)).rejects.toThrow(message);
});
