// Prints the figures of docs/benchmarks.md and more, and its progress on standard error. It needs Linux, two cores, root
// and a C compiler. --tables, --proxies and --work pick from TABLES below, with + between names. --node adds a column
// for another Node, and --build one for another leproxy.cjs. --seconds and --warm set each proxy's load and warm-up.
//   sudo npm run bench -- --tables peers --proxies leproxy+squid --work http+connect --build other/leproxy.cjs
import { existsSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { CONTENDERS } from './contenders.mjs';
import { compareNameServers } from './dns.mjs';
import { describeMachine, fail, nodeVersion } from './machine.mjs';
import { measure, startOrigin, unitOf, WORK } from './measure.mjs';
import { LEPROXY, printTable } from './processes.mjs';

const { values: options } = parseArgs({
  options: {
    tables: { type: 'string' },
    proxies: { type: 'string' },
    work: { type: 'string' },
    build: { type: 'string' },
    node: { type: 'string', multiple: true, default: [] },
    seconds: { type: 'string' },
    warm: { type: 'string', default: '2' },
  },
});

const NODES = [process.execPath, ...options.node];
const SECONDS = 2;

/** With `nodes`, the first proxy gets a column for each build on each of them. `kept` is what it is compared to. */
const TABLES = {
  peers: {
    proxies: ['leproxy', 'squid', 'tinyproxy', 'microsocks', 'dante'],
    work: 'download upload http-big http chatter connect socks5 named beside idle in-use'.split(' '),
    nodes: [process.execPath],
    seconds: 5,
  },
  tls: {
    proxies: ['leproxy TLS', 'HAProxy', 'nghttpx'],
    work: ['TLS download', 'TLS upload', 'TLS connect', 'HTTP/2 download', 'TLS idle after 8 MiB each'],
    nodes: NODES,
    seconds: 5,
  },
  bulk: {
    proxies: ['leproxy', 'HAProxy with splice'],
    work: ['download', 'upload'],
    nodes: NODES,
    seconds: 5,
  },
  logging: { proxies: ['log and list', 'leproxy'], work: ['named', 'http by name'], kept: 'leproxy' },
  profiles: {
    proxies: ['in 100 profiles', '1,000 users', 'leproxy'],
    work: ['connect'],
    kept: '1,000 users',
  },
  sni: { proxies: ['check-sni', 'one rule'], work: ['connect', 'connect with hello'], kept: 'one rule' },
  quota: { proxies: ['quota', 'leproxy'], work: ['download', 'connect'], kept: 'leproxy' },
  rate: {
    proxies: ['100MiB/s', '100MiB/s, 2 workers'],
    work: ['small downloads', 'small uploads'],
    seconds: 4,
  },
  paths: { proxies: ['one hop', 'Unix socket', 'leproxy'], work: ['download', 'upload'] },
  ssh: {
    proxies: ['SSH hop', 'ssh -D', 'ssh -D, AES-GCM'],
    work: ['download', 'upload'],
    needs: ['/usr/sbin/sshd', 'ssh'],
  },
  scale: { proxies: ['leproxy'], work: Object.keys(WORK).filter((name) => name.includes(',')) },
  workers: { proxies: ['leproxy', '2 workers', '4 workers'], work: ['connect', 'http', 'idle', 'spread'] },
  dns: { proxies: [], needs: ['dnsperf'] },
};

const chosen = (names, option) => names.filter((name) => option?.split('+').includes(name) ?? true);

function columnsOf({ proxies, nodes }) {
  const builds = (contender) =>
    nodes.flatMap((node) => {
      const on = nodes.length > 1 ? `, Node ${parseInt(nodeVersion(node))}` : '';
      const ours = { ...contender, name: `leproxy${on}`, build: [node, LEPROXY[1]] };
      if (!options.build) return [ours];
      const other = { ...contender, name: `other build${on}`, build: [node, options.build] };
      return [{ ...ours, other }, other];
    });
  return chosen(proxies, options.proxies).flatMap((name) =>
    nodes && name === proxies[0] ? builds(CONTENDERS[name]) : { ...CONTENDERS[name], name },
  );
}

function describe(result, { unit }) {
  if (!result) return '-';
  const { value, errors, busy, atRestMiB, shares } = result;
  let text = Math.round(value).toLocaleString('en');
  if (unit.startsWith('ms')) text = value.toFixed(2);
  else if (unit.startsWith('%')) text = shares.map((share) => Math.round(100 * share)).join(', ') || '-';
  else if (atRestMiB) text = `${value.toFixed(1)} + ${Math.round(atRestMiB)} MiB`;
  // By the clock, a proxy that leaves its core idle is held back by the load or by a limit.
  else if (busy < 0.9) text += ` (${Math.round(100 * busy)}% busy)`;
  return errors ? `${text} (${errors} errors)` : text;
}

/** Each ratio's title, and its pairs: one column, and those against the best of which it is set. */
function ratiosOf(columns, { kept }) {
  const peers = columns.filter(({ peer }) => peer);
  const ours = columns.filter(({ peer, name }) => !peer && !name.startsWith('other build'));
  return Object.entries({
    'to best peer': ours.map((column) => [column, peers]),
    'to other build': ours.map((column) => [column, columns.filter((other) => other === column.other)]),
    kept: [[columns[0], columns.slice(1).filter(({ name }) => name === kept)]],
  }).filter(([, pairs]) => pairs.some(([, others]) => others.length > 0));
}

function ratio(row, [column, others], { lessIsBetter }) {
  const values = others.flatMap((other) => row.get(other)?.value ?? []);
  if (values.length === 0 || !row.has(column)) return '-';
  const best = lessIsBetter ? Math.min(...values) : Math.max(...values);
  return `${(row.get(column).value / best).toFixed(2)}×`;
}

async function compareProxies(title, table, timing) {
  const columns = columnsOf(table);
  const ratios = ratiosOf(columns, table);
  const rows = [];
  for (const name of columns.length > 0 ? chosen(table.work, options.work) : []) {
    console.error(`${title}: ${name}`);
    const work = WORK[name];
    const row = await measure(columns, work, timing);
    rows.push([
      `${name}, ${unitOf(work)}`,
      ...columns.map((column) => describe(row.get(column), work)),
      ...ratios.map(([, pairs]) => pairs.map((pair) => ratio(row, pair, work)).join(', ')),
    ]);
  }
  if (rows.length > 0)
    printTable([title, ...columns.map(({ name }) => name), ...ratios.map(([name]) => name)], rows);
}

const titles = options.tables?.split('+') ?? Object.keys(TABLES);
for (const title of titles)
  if (!TABLES[title]) fail(`There is no table ${title}, only ${Object.keys(TABLES).join(', ')}.`);
for (const file of [LEPROXY[1], options.build])
  if (file && !existsSync(file)) fail(`There is no build at ${file}.`);
const programs = titles.flatMap((title) => [
  ...columnsOf(TABLES[title]).flatMap(({ peer }) => peer ?? []),
  ...(TABLES[title].needs ?? []),
]);
console.log(describeMachine(NODES, [...programs, 'dnsmasq', 'openssl', 'cc']));

await startOrigin();
for (const title of titles) {
  const began = Date.now();
  const timing = {
    warm: Number(options.warm),
    seconds: Number(options.seconds ?? TABLES[title].seconds ?? SECONDS),
  };
  if (title === 'dns') await compareNameServers(options.build, timing, (work) => chosen(work, options.work));
  else await compareProxies(title, TABLES[title], timing);
  console.error(`${title} took ${Math.round((Date.now() - began) / 1000)} s`);
}
process.exit(0);
