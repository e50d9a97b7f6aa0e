// What `run` adds to a command, and how long `check --replay` takes. See docs/benchmarks.md.
// Usage: commands.mjs [EXECUTABLE], where EXECUTABLE is the standalone one of `npm run release`.
import { execFileSync } from 'node:child_process';
import { resolve } from 'node:path';
import { LEPROXY, median, printTable, writeLines } from './processes.mjs';

const LINES = 1e6;
const executable = process.argv[2] && resolve(process.argv[2]);

function seconds([program, ...args], rounds) {
  const times = Array.from({ length: rounds }, () => {
    const start = performance.now();
    execFileSync(program, args, { stdio: 'ignore' });
    return (performance.now() - start) / 1000;
  });
  return median(times).toFixed(3);
}

function* textLog(hosts) {
  for (let i = 0; i < LINES; i++)
    yield `2026-01-31 18:04:05.123 http://user${i % 20}@192.0.2.7 connected to n${i % hosts}.example:443 (198.51.100.1:443)`;
}

function* jsonLog(hosts) {
  const start = { level: 'info', time: '2026-01-31T17:04:05.123Z', event: 'request', protocol: 'connect' };
  const end = { port: 443, outcome: 'ok', address: '198.51.100.1', cause: null, connectMs: 12.4 };
  for (let i = 0; i < LINES; i++)
    yield JSON.stringify({
      ...start,
      client: '192.0.2.7',
      user: `user${i % 20}`,
      host: `n${i % hosts}.example`,
      ...end,
    });
}

const hosts = `--allow-only=${writeLines('hosts.txt', ['a.example'])}`;
const run = (program, ...flags) => seconds([...program, 'run', hosts, ...flags, '--', 'true'], 21);
const blocked = Array.from({ length: 1000 }, (_, i) => `n${i}.example`);
const blockList = `--block-list=${writeLines('list.txt', blocked)}`;
const replay = (lines) => [...LEPROXY, 'check', blockList, `--replay=${writeLines('log', [...lines])}`];

printTable(
  ['command', 'seconds'],
  [
    ['`true`', seconds(['true'], 21)],
    ['`leproxy --version`', seconds([...LEPROXY, '--version'], 21)],
    ['`leproxy run --allow-only=FILE -- true`', run(LEPROXY)],
    ['the same with `--hide-sockets`', run(LEPROXY, '--hide-sockets')],
    ...(executable
      ? [
          ['`run` from the executable', run([executable])],
          ['the same with `--hide-sockets`', run([executable], '--hide-sockets')],
        ]
      : []),
    ['replay a million text lines, 10,000 hosts', seconds(replay(textLog(1e4)), 3)],
    ['replay a million JSON lines, 10,000 hosts', seconds(replay(jsonLog(1e4)), 3)],
    ['replay a million text lines, each a new host', seconds(replay(textLog(LINES)), 1)],
  ],
);
