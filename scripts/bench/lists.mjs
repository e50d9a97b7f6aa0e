// Block lists by size: the time until the port opens, the memory, and the cost of a look-up.
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { join } from 'node:path';
import { build } from 'esbuild';
import {
  beside,
  scratch,
  LEPROXY,
  median,
  memoryOf,
  names,
  printTable,
  start,
  stop,
  writeLines,
} from './processes.mjs';

const ROUNDS = 5;
const BARE_SET = `globalThis.names = new Set(require('fs').readFileSync(process.argv[1], 'utf8').split('\\n'));
  console.log('ready');
  setTimeout(() => {}, 60_000);`;

async function load(command) {
  const began = performance.now();
  const child = start('0', command, 'pipe');
  await once(child.stdout, 'data');
  const seconds = (performance.now() - began) / 1000;
  await sleep(500);
  const mebibytes = memoryOf(child) / 1024;
  stop(child);
  return { seconds, mebibytes };
}

const listOf = (count) => writeLines(`${count}.txt`, [...names(count)]);
const proxy = [...LEPROXY, '127.0.0.1:0'];
const million = listOf(1e6);
const commands = {
  'leproxy, no list': proxy,
  'leproxy, 100,000 names': [...proxy, '--block-list', listOf(1e5)],
  'leproxy, 1,000,000 names': [...proxy, '--block-list', million],
  'leproxy, 10,000,000 names': [...proxy, '--block-list', listOf(1e7)],
  'a bare `Set`, 1,000,000 names': [process.execPath, '-e', BARE_SET, million],
};
const runs = Object.entries(commands).map(([title, command]) => ({ title, command, results: [] }));
for (let round = 0; round < ROUNDS; round++)
  for (const run of runs) run.results.push(await load(run.command));
printTable(
  ['loading', 'ready after, s', 'memory, MiB'],
  runs.map(({ title, results }) => {
    const { seconds, mebibytes } = median(results, (result) => result.seconds);
    return [title, seconds.toFixed(2), Math.round(mebibytes)];
  }),
);

// The library does not export the list reader.
const contents = ['net/destination', 'rules/rule-set', 'rules/list-reader'].map(
  (name) => `export * from './${name}.js';`,
);
const outfile = join(scratch, 'rules.cjs');
await build({
  stdin: { contents: contents.join(''), resolveDir: beside('../../src') },
  bundle: true,
  platform: 'node',
  outfile,
});
const { Destination, RuleSet, readList } = (await import(outfile)).default;

const range = (i) => `10.${(i >> 14) & 255}.${(i >> 6) & 255}.${(i & 63) * 4}/30`;
const KINDS = {
  names: { entries: (count) => [...names(count)], probe: (i) => `www.site-${i}.example` },
  ranges: {
    entries: (count) => Array.from({ length: count }, (_, i) => range(i)),
    probe: (i) => `172.16.${i >> 8}.${i & 255}`,
  },
};
const SIZES = [10, 1e4, 1e6];

async function lookupMicroseconds({ entries, probe }, count) {
  const list = await readList([Buffer.from(entries(count).join('\n'))], 'block-list', 'made up');
  const rules = new RuleSet({ lists: [list] });
  const destinations = Array.from({ length: 50_000 }, (_, i) => Destination.of(probe(i), 443));
  const times = Array.from({ length: ROUNDS }, () => {
    const began = performance.now();
    for (const destination of destinations) rules.check(destination);
    return (1000 * (performance.now() - began)) / destinations.length;
  });
  return median(times).toFixed(2);
}

const rows = [];
for (const [name, kind] of Object.entries(KINDS)) {
  const row = [name];
  for (const count of SIZES) row.push(await lookupMicroseconds(kind, count));
  rows.push(row);
}
printTable(['look-up, µs', ...SIZES.map((count) => `${count.toLocaleString('en')} entries`)], rows);
