// Starts, weighs and ends the processes of a benchmark. None outlives it.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import net from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';

export const scratch = mkdtempSync(join(tmpdir(), 'leproxy-bench-'));
// Squid and Dante give up root.
chmodSync(scratch, 0o777);

export const beside = (path) => fileURLToPath(new URL(path, import.meta.url));
export const LEPROXY = [process.execPath, beside('../../dist/leproxy.cjs')];

export function writeLines(name, lines) {
  writeFileSync(join(scratch, name), `${lines.join('\n')}\n`);
  return join(scratch, name);
}

/** Made-up names, as long and as varied as those of real block lists. */
export function* names(count) {
  const endings = ['example', 'ads.test', 'metrics.invalid'];
  for (let i = 0; i < count; i++)
    yield `${Math.imul(i, 0x9e3779b1).toString(36).replace('-', 'x')}-${i.toString(36)}.${endings[i % 3]}`;
}

const running = new Set();

/** Starts a command on the given cores, in a process group of its own. */
export function start(cores, command, stdout = 'ignore') {
  const child = spawn('taskset', ['-c', cores, ...command.map(String)], {
    detached: true,
    stdio: ['ignore', stdout, 'ignore'],
  });
  running.add(child);
  return child;
}

export async function listening(at) {
  for (let tries = 0; tries < 1000; tries++, await sleep(10)) {
    const socket = typeof at === 'number' ? net.connect(at, '127.0.0.1') : net.connect(at);
    const connected = await once(socket, 'connect').catch(() => false);
    socket.destroy();
    if (connected) return;
  }
  throw new Error(`nothing listens on ${at}; are all the servers installed?`);
}

export function stop(child) {
  running.delete(child);
  try {
    process.kill(-child.pid, 'SIGKILL');
  } catch {
    // It has ended by itself.
  }
}

process.on('exit', () => {
  running.forEach(stop);
  rmSync(scratch, { recursive: true, force: true });
});
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

/** Each process of a child's group: its proportional memory (PSS) in KiB, and its descriptors. */
export function weigh(child) {
  return readdirSync('/proc')
    .filter(Number)
    .flatMap((pid) => {
      const read = (name) => readFileSync(`/proc/${pid}/${name}`, 'utf8');
      try {
        const stat = read('stat').split(') ')[1].split(' ').map(Number);
        if (stat[2] !== child.pid) return [];
        const memory = Number(/^Pss:\s+(\d+)/m.exec(read('smaps_rollup'))[1]);
        const descriptors = readdirSync(`/proc/${pid}/fd`).length;
        return [{ pid: Number(pid), memory, descriptors }];
      } catch {
        // The process ended meanwhile.
        return [];
      }
    });
}

export const memoryOf = (child) => weigh(child).reduce((sum, { memory }) => sum + memory, 0);

/** The processor time of all threads of a child. The scheduler counts it in nanoseconds. */
export function cpuSeconds({ pid }) {
  const spent = (thread) => parseInt(readFileSync(`/proc/${pid}/task/${thread}/schedstat`, 'utf8'));
  return readdirSync(`/proc/${pid}/task`).reduce((sum, thread) => sum + spent(thread), 0) / 1e9;
}

/** The seconds for which core 0 has been idle. */
export function idleSeconds() {
  return Number(/^cpu0 (?:\d+ ){3}(\d+)/m.exec(readFileSync('/proc/stat', 'utf8'))[1]) / 100;
}

export const median = (runs, value = (run) => run) =>
  runs.toSorted((a, b) => value(a) - value(b))[runs.length >> 1];

export function printTable(header, rows) {
  for (const row of [header, header.map(() => '---'), ...rows]) console.log(`| ${row.join(' | ')} |`);
  console.log();
}
