// Finds, holds and kills the worker processes of a running proxy.
import { readFileSync } from 'node:fs';
import { expect, onTestFinished } from 'vitest';
import { PATIENTLY } from './leproxy.js';

function procFile(pid: number, name: string) {
  try {
    return readFileSync(`/proc/${pid}/${name}`, 'latin1');
  } catch {
    return '';
  }
}

/** The letter that the kernel gives a process, or nothing once it has ended. */
export const stateOf = (pid: number) => /\) ([^Z]) /.exec(procFile(pid, 'stat'))?.[1];

/** Only those past their exec: to stop one before it would hold up the main process too. */
export function workersOf({ child: { pid } }): number[] {
  const children = procFile(pid, `task/${pid}/children`).match(/\d+/g) ?? [];
  return children.map(Number).filter((each) => procFile(each, 'environ').includes('LEPROXY_ROLE=worker'));
}

/** Node catches SIGTERM and SIGINT by itself, but SIGHUP only for a program that has handlers. */
export const hasHandlers = (pid: number) => /^SigCgt:.*[13579bdf]$/m.test(procFile(pid, 'status'));

/** Holds the other workers still, so that `worker` takes every connection that `work` opens. */
export async function through<T>(run, worker: number, work: () => Promise<T>) {
  const others = workersOf(run).filter((pid) => pid !== worker);
  const resume = () => others.filter(stateOf).forEach((pid) => process.kill(pid, 'SIGCONT'));
  onTestFinished(resume);
  for (const pid of others) process.kill(pid, 'SIGSTOP');
  await expect.poll(() => others.every((pid) => stateOf(pid) === 'T'), PATIENTLY).toBe(true);
  return work().finally(resume);
}

export async function throughEach<T>(run, work: () => Promise<T>) {
  const results: T[] = [];
  for (const worker of workersOf(run)) results.push(await through(run, worker, work));
  return results;
}

/** Kills workers, and gives the new ones. */
export async function replaceWorkers(run, victims: number[]) {
  const before = workersOf(run);
  const fresh = () => workersOf(run).filter((pid) => !before.includes(pid));
  for (const pid of victims) process.kill(pid, 'SIGKILL');
  await expect.poll(fresh, PATIENTLY).toHaveLength(victims.length);
  return fresh();
}
