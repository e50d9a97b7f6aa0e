// Prints the tables of docs/benchmarks.md. Proxies take turns, round by round, and the median round is shown.
import { parseArgs } from 'node:util';
import { CONTENDERS, PEERS } from './contenders.mjs';
import { compareNameServers } from './dns.mjs';
import { measure, startOrigin, WORK } from './measure.mjs';
import { median, printTable } from './processes.mjs';

const { values: options } = parseArgs({
  options: {
    tables: { type: 'string' },
    proxies: { type: 'string' },
    work: { type: 'string' },
    build: { type: 'string' },
    rounds: { type: 'string', default: '3' },
    seconds: { type: 'string', default: '2' },
    warm: { type: 'string', default: '2' },
  },
});

const TABLES = {
  peers: {
    proxies: ['leproxy', ...PEERS],
    work: 'download upload http-big http chatter connect socks5 named beside idle in-use'.split(' '),
  },
  tls: { proxies: ['leproxy TLS', 'bare Node TLS'], work: ['TLS download', 'TLS connect'] },
  logging: { proxies: ['log and list', 'leproxy'], work: ['named', 'http by name'] },
  // The first login of each user is checked against its hash, which takes the warm-up some time.
  profiles: { proxies: ['in 100 profiles', '1,000 users', 'leproxy'], work: ['connect'], leastWarm: 8 },
  sni: { proxies: ['check-sni', 'one rule'], work: ['connect', 'connect with hello'] },
  quota: { proxies: ['quota', 'leproxy'], work: ['download', 'connect'] },
  rate: { proxies: ['100MiB/s', '100MiB/s, 2 workers'], work: ['small downloads', 'small uploads'] },
  paths: { proxies: ['one hop', 'Unix socket', 'leproxy'], work: ['download', 'upload'] },
  ssh: { proxies: ['SSH hop', 'ssh -D', 'ssh -D, AES-GCM'], work: ['download', 'upload'] },
  scale: { proxies: ['leproxy'], work: Object.keys(WORK).filter((name) => name.includes(',')) },
  workers: {
    proxies: ['leproxy', '2 workers', '4 workers'],
    work: ['connect', 'http', 'idle', 'spread'],
    // Each worker compiles its own hot code, and they share one core.
    leastWarm: 6,
  },
};

const chosen = (names, option) => names.filter((name) => option?.split('+').includes(name) ?? true);

function describe(result, { unit }) {
  if (!result) return '-';
  const { value, errors, busy, atRestMiB, shares } = result;
  let text = Math.round(value).toLocaleString('en');
  if (unit.startsWith('ms')) text = value.toFixed(2);
  else if (unit.startsWith('%')) text = shares.map((share) => Math.round(100 * share)).join(', ') || '-';
  else if (atRestMiB) text = `${value.toFixed(1)} + ${Math.round(atRestMiB)} MiB`;
  // A proxy that leaves its core idle is held back by the load generator.
  else if (busy < 0.9) text += ` (${Math.round(100 * busy)}% busy)`;
  return errors ? `${text} (${errors} errors)` : text;
}

/** The first proxy of a row against the best of the others named. */
function ratio(row, others, { lessIsBetter }) {
  const values = others.flatMap((name) => row.get(name)?.value ?? []);
  if (values.length === 0) return '-';
  const best = lessIsBetter ? Math.min(...values) : Math.max(...values);
  return `${([...row.values()][0].value / best).toFixed(2)}×`;
}

const RATIOS = {
  peers: { 'to best peer': PEERS },
  tls: { ratio: ['bare Node TLS'] },
  ssh: { 'to the faster': ['ssh -D', 'ssh -D, AES-GCM'] },
  logging: { kept: ['leproxy'] },
  profiles: { kept: ['1,000 users'] },
  sni: { kept: ['one rule'] },
  quota: { kept: ['leproxy'] },
};

async function measureRow(proxies, work, leastWarm = 0) {
  const timing = { seconds: options.seconds, warm: Math.max(options.warm, leastWarm) };
  const runs = new Map(proxies.map((name) => [name, []]));
  for (let round = 0; round < Number(options.rounds); round++)
    for (const name of proxies) runs.get(name).push(await measure(CONTENDERS[name], work, timing));
  const summary = (results) =>
    results[0] && {
      ...median(results, ({ value }) => value),
      errors: results.reduce((sum, { errors }) => sum + errors, 0),
    };
  return new Map(proxies.map((name) => [name, summary(runs.get(name))]));
}

const tables = chosen(Object.keys(TABLES), options.tables);
if (tables.length > 0) await startOrigin();
for (const table of tables) {
  const proxies = chosen(TABLES[table].proxies, options.proxies);
  const ratios = Object.entries(RATIOS[table] ?? {});
  const rows = [];
  for (const name of chosen(TABLES[table].work, options.work)) {
    const work = WORK[name];
    const row = await measureRow(proxies, work, TABLES[table].leastWarm);
    const cells = [...row.values()].map((result) => describe(result, work));
    rows.push([`${name}, ${work.unit}`, ...cells, ...ratios.map(([, others]) => ratio(row, others, work))]);
  }
  if (rows.length > 0) printTable([table, ...proxies, ...ratios.map(([title]) => title)], rows);
}
if (chosen(['dns'], options.tables).length > 0)
  await compareNameServers(options, (work) => chosen(work, options.work));
process.exit(0);
