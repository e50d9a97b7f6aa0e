// The built library still has all that release 1 exported.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { declaredNames } from './surface.js';

const at = (path) => join(import.meta.dirname, path);
const released = JSON.parse(readFileSync(at('../fixtures/release-1-surface.json'), 'utf8'));

test('every export is there', async () => {
  const names = Object.keys(await import(at('../../lib/index.js')));
  expect(released.exports.filter((name) => !names.includes(name))).toEqual([]);
});

test('every type is there, with its members', () => {
  const names = declaredNames(at('../../lib/index.d.ts'));
  expect(released.types.filter((name) => !names.includes(name))).toEqual([]);
});

test('`Protocol` has no further value, so a switch over all of them still compiles', () => {
  const protocols = (names) => names.filter((name) => name.startsWith('Protocol.')).sort();
  expect(protocols(declaredNames(at('../../lib/index.d.ts')))).toEqual(protocols(released.types));
});
