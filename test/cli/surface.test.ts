// Whatever tells a user of the settings and commands must know them all.
import { describe, expect, test } from 'vitest';
import { COMMANDS, ownFlags, SETTING_FLAGS } from '../../src/cli/command-table.js';
import { bashScript } from '../../src/cli/completion/bash.js';
import { fishScript } from '../../src/cli/completion/fish.js';
import { zshScript } from '../../src/cli/completion/zsh.js';
import { fullHelp, shortHelp } from '../../src/cli/help.js';
import { manPage } from '../../src/cli/man-page.js';
import { namedServer, TEMPLATES } from '../../src/cli/templates.js';
import { DEFINITIONS } from '../../src/config/definitions.js';
import { PROFILE_KEYS } from '../../src/config/profiles.js';
import { configSchema } from '../../src/config/schema.js';
import { ROUTE_KEYS, UPSTREAM_KEYS } from '../../src/config/upstreams.js';

const FLAGS = [...SETTING_FLAGS, ...Object.values(COMMANDS).flatMap(ownFlags)];
const TABLES = ['profiles', 'hosts', 'devices', 'upstreams', 'routes'];

const missingFrom = (text: string, words: readonly string[]) =>
  words.filter((word) => !new RegExp(`(?<![\\w-])${word}(?![\\w-])`).test(text));

test('--help names every command, and the flag with which each job begins', () => {
  expect(missingFrom(shortHelp(), ['--serve-dns', '--name', '--proxy', '--users'])).toEqual([]);
  expect(
    missingFrom(
      shortHelp(),
      Object.keys(COMMANDS).map((name) => `leproxy ${name}`),
    ),
  ).toEqual([]);
});

test.each([
  ['--help-all', fullHelp()],
  [
    'the man page',
    manPage('1.0.0', '2027-01-01')
      .replaceAll('\\-', '-')
      .replace(/\\f[BR]/g, ''),
  ],
])('%s has every command, flag and table', (_, text) => {
  const words = [
    ...Object.keys(COMMANDS).map((name) => `leproxy ${name}`),
    ...FLAGS.map(([name]) => `--${name}`),
    ...TABLES.map((name) => `\\[${name}`),
    '\\{ env',
    '\\{ file',
  ];
  expect(missingFrom(text, words)).toEqual([]);
});

test.each([
  ['bash', bashScript(), '--'],
  ['zsh', zshScript(), '--'],
  ['fish', fishScript(), '-l '],
])('the script for %s has every command, flag and choice', (_, text, prefix) => {
  const words = [
    ...Object.keys(COMMANDS),
    ...FLAGS.map(([name]) => prefix + name),
    ...FLAGS.flatMap(([, { choices }]) => choices?.join(' ') ?? []),
  ];
  expect(missingFrom(text, words)).toEqual([]);
});

test('the schema has every key and table, and each key may refer to a variable or a file', () => {
  const { properties, definitions } = JSON.parse(JSON.stringify(configSchema()));
  const { profiles, upstreams, routes } = properties;
  const takesReference = ({ $ref, anyOf = [] }) =>
    $ref
      ? $ref.endsWith('/reference') || takesReference(definitions[$ref.split('/').pop()])
      : anyOf.some(takesReference);
  expect(Object.keys(properties)).toEqual([...Object.keys(DEFINITIONS), ...TABLES]);
  expect(Object.keys(definitions.reference.properties)).toEqual(['env', 'file']);
  for (const [schema, keys] of [
    [properties, DEFINITIONS],
    [profiles.additionalProperties.properties, PROFILE_KEYS],
    [upstreams.additionalProperties.properties, UPSTREAM_KEYS],
    [routes.items.properties, ROUTE_KEYS],
  ])
    expect(Object.keys(keys).filter((key) => !takesReference(schema[key]))).toEqual([]);
});

describe('the templates of init', () => {
  test.each([
    ['home', TEMPLATES.home, 'serve-dns local-dns safe-search watch [hosts] [devices] [profiles.kids]'],
    ['home', TEMPLATES.home, 'allow-browser-dns no-cname-check transparent'],
    ['server', TEMPLATES.server, 'invitations public-address watch'],
    [
      'server --name',
      namedServer('a.test', false),
      'acme acme-email acme-directory invitations public-address',
    ],
    ['team', TEMPLATES.team, 'login-url groups shared-limits drain-delay log-file watch'],
    ['team', TEMPLATES.team, 'forward sessions'],
  ])('%s has the keys that its user wants, and says where the others are', (_, { text }, wanted) => {
    expect(text.match(/(?<=^#?)[a-z[][^ \n]*/gm)).toEqual(expect.arrayContaining(wanted.split(' ')));
    expect(text).toContain('leproxy --help-all');
  });
});
