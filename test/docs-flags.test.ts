// Every flag that the manual gives as ours must exist: those on a leproxy command line, and in a column titled leproxy.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { fullHelp } from '../src/cli/help.js';

const ROOT = join(import.meta.dirname, '..');
const MANUAL = readdirSync(join(ROOT, 'docs'), { recursive: true, encoding: 'utf8' })
  .filter((name) => name.endsWith('.md'))
  .map((name) => join('docs', name));
const FLAGS: string[] = fullHelp().match(/(?<=^ {2})--[a-z\d-]+/gm);

/** Only where a command can stand, since the word is also the name of a user and a unit. */
const COMMAND = /(?:^|[$|;&(]|\b(?:sudo|exec|nohup|[A-Z_]+=\S*) ) *(?:leproxy|npm start --) (.*)/gm;
/** What follows is another program's, or a comment. */
const END = / (?:--|\||&&|#) |; /;

function commandLines(markdown: string): string[] {
  const code = [...markdown.matchAll(/^ *```.*\n([^]*?)^ *```|`([^`\n]+)`/gm)].map(
    ([, block, span]) => block ?? span,
  );
  return code.flatMap((text) =>
    [...text.replaceAll('\\\n', '').matchAll(COMMAND)].map(([, rest]) => rest.split(END)[0]),
  );
}

function ourCells(markdown: string): string[] {
  return (markdown.match(/(?:^\|.*\n)+/gm) ?? []).flatMap((table) => {
    const rows = table.split('\n').map((row) => row.split(/(?<!\\)\|/).map((cell) => cell.trim()));
    const column = rows[0].indexOf('leproxy');
    return rows.map((row) => row[column] ?? '');
  });
}

const ourFlags = (markdown: string) =>
  [...commandLines(markdown), ...ourCells(markdown)].flatMap(
    (text) => text.match(/(?<![\w-])--[a-z][\w-]*/g) ?? [],
  );

test('our flags are told from those of other programs', () => {
  const markdown = [
    'Run `leproxy check --one`, and `curl --theirs`.',
    '```sh',
    'sudo leproxy --two=x \\',
    '  --three | grep --theirs',
    '$ leproxy run --four -- npm --theirs',
    'journalctl -u leproxy --theirs',
    '```',
    '| Other | leproxy |',
    '| --- | --- |',
    '| `--theirs` | `--five` |',
    '',
  ];
  expect(ourFlags(markdown.join('\n'))).toEqual(['--one', '--two', '--three', '--four', '--five']);
});

test.each(['README.md', 'CONTRIBUTING.md', ...MANUAL])('the flags in %s exist', (page) => {
  const named = ourFlags(readFileSync(join(ROOT, page), 'utf8'));
  expect(named.filter((flag) => !FLAGS.includes(flag))).toEqual([]);
});
