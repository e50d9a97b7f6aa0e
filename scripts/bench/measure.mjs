// One proxy under one kind of work. The proxy has core 0; the origin and the load share core 1.
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { ORIGIN_PORT } from './contenders.mjs';
import { beside, idleSeconds, listening, memoryOf, scratch, start, stop, weigh } from './processes.mjs';

const MiB = 2 ** 20;
const TUNNEL = ['connect', 'socks5'];
const bulk = { via: TUNNEL, conns: 4, mode: 'get', size: 16 * MiB, unit: 'MiB/s' };
const chatter = { via: TUNNEL, conns: 64, mode: 'get', size: 128, unit: 'trips/s' };
const connect = { via: ['connect'], conns: 32, mode: 'once', size: 128, unit: 'tunnels/s' };
const http = { via: ['http'], conns: 64, mode: 'get', size: 1024, unit: 'requests/s' };
const idle = { via: TUNNEL, conns: 5000, mode: 'hold', size: 128, unit: 'KiB a tunnel', lessIsBetter: true };
const named = { ...connect, host: '*.bench.test' };

export const WORK = {
  download: bulk,
  upload: { ...bulk, mode: 'put' },
  'http-big': { ...bulk, via: ['http'] },
  http,
  chatter,
  connect,
  'connect with hello': { ...connect, hello: true },
  socks5: { ...connect, via: ['socks5'] },
  named,
  beside: { ...chatter, conns: 1, background: bulk, unit: 'ms, 99th percentile', lessIsBetter: true },
  idle,
  'in-use': { ...named, unit: 'MiB', lessIsBetter: true },
  // Only whole bodies are counted, so a rate needs small ones.
  'small downloads': { ...bulk, size: MiB },
  'small uploads': { ...bulk, mode: 'put', size: MiB },
  'TLS download': { ...bulk, via: ['tls'] },
  'TLS connect': { ...connect, via: ['tls'] },
  'http by name': { ...http, host: 'www.bench.test' },
  // 9,900 tunnels are what 20,000 descriptors allow.
  'chatter 1,000': { ...chatter, mode: 'crowd', conns: 1000 },
  'chatter 9,900': { ...chatter, mode: 'crowd', conns: 9900 },
  'idle 1,000': { ...idle, conns: 1000 },
  'idle 9,900': { ...idle, conns: 9900 },
  'idle 1,000 after 8 MiB each': { ...idle, conns: 1000, size: 8 * MiB },
  spread: { ...idle, conns: 2000, cores: '0,1', unit: '% in each worker' },
};

const proxyload = join(scratch, 'proxyload');
const tlsload = join(scratch, 'tlsload');
let nextPort = ORIGIN_PORT + 1;

export async function startOrigin() {
  execFileSync('cc', ['-O2', '-o', proxyload, beside('proxyload.c')]);
  start('1', [proxyload, 'origin', ORIGIN_PORT]);
  execFileSync('cc', ['-O2', '-o', tlsload, beside('tlsload.c'), '-lssl', '-lcrypto', '-pthread']);
  const nameServer = `dnsmasq -k -C /dev/null --pid-file --no-resolv --no-hosts --bind-interfaces
    --listen-address=127.0.0.1 --local=/bench.test/ --address=/bench.test/127.0.0.1 --local-ttl=60`;
  start('1', nameServer.split(/\s+/));
  await Promise.all([listening(ORIGIN_PORT), listening(53)]);
}

/** Gives nothing if the proxy does not speak what the work needs. */
export async function measure(contender, work, { warm, seconds }) {
  const via = work.via.find((way) => contender.speaks.includes(way));
  if (!via) return undefined;
  const at = contender.path ?? nextPort++;
  const log = openSync(contender.log ?? '/dev/null', 'w');
  const proxy = start(work.cores ?? '0', contender.command(at), log);
  const children = [proxy];
  const load = async ({ host = '127.0.0.1', conns, mode, size, hello }, duration) => {
    const client = start(
      '1',
      [
        ...(contender.users ? ['env', `PROXYLOAD_USERS=${contender.users}`] : []),
        ...(hello ? ['env', 'PROXYLOAD_HELLO=1'] : []),
        ...(via === 'tls' ? [tlsload, at] : [proxyload, 'client', via, at, host]),
        ORIGIN_PORT,
        conns,
        duration,
        mode,
        size,
      ],
      'pipe',
    );
    children.push(client);
    return JSON.parse((await once(client.stdout, 'data'))[0]);
  };

  try {
    await listening(at);
    if (work.mode === 'hold') return await hold(proxy, work, () => load(work, 30));
    const warmUp = await load(work, warm);
    if (work.unit === 'MiB') return { value: memoryOf(proxy) / 1024, errors: warmUp.errors };
    // The pause lets the proxy close the warm-up's connections.
    await sleep(work.conns / 5);
    const idleBefore = idleSeconds();
    const [result] = await Promise.all([
      load(work, seconds),
      work.background && load(work.background, seconds),
    ]);
    const rate = (work.unit === 'MiB/s' ? result.bytes / MiB : result.ops) / result.seconds;
    const busy = 1 - (idleSeconds() - idleBefore) / result.seconds;
    return { ...result, busy, value: work.background ? result.p99ms : rate };
  } finally {
    children.forEach(stop);
    closeSync(log);
  }
}

async function hold(proxy, work, open) {
  // Workers and helper processes may still be starting.
  await sleep(1500);
  const atRest = memoryOf(proxy);
  const { ops, errors } = await open();
  await sleep(1000);
  const workers = weigh(proxy).filter(({ pid }) => pid !== proxy.pid);
  const total = workers.reduce((sum, { descriptors }) => sum + descriptors, 0);
  return {
    value: (memoryOf(proxy) - atRest) / ops,
    errors: errors + work.conns - ops,
    atRestMiB: atRest / 1024,
    shares: workers.map(({ descriptors }) => descriptors / total),
  };
}
