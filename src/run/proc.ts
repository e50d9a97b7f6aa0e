/** Reads what Linux shows of a process. Text is Latin-1 here, so that each character stands for one byte. */
import { readFileSync, readlinkSync } from 'node:fs';
import { basename } from 'node:path';
import { attempt } from '../net/attempt.js';

/** Gives nothing where there is no /proc, or once the process is gone. */
export function readProc(pid: number | 'self', name: string): string | undefined {
  return attempt(() => readFileSync(`/proc/${pid}/${name}`, 'latin1'));
}

/** The name of the executable, which for a script is its interpreter. It is empty if we may not see it. */
export function programOf(pid: number): string {
  return attempt(() => basename(readlinkSync(`/proc/${pid}/exe`))) ?? '';
}

/** The entries of a list such as `cmdline` or `environ`. */
export const entriesOf = (list: string): string[] => list.split('\0').slice(0, -1);

export interface Status {
  readonly stopped: boolean;
  readonly group: string;
  readonly foreground: boolean;
  /** As `wait` gives it, from the end of the last thread until the parent has waited. */
  readonly waitStatus: number | undefined;
}

export function statusOf(pid: number): Status | undefined {
  const stat = readProc(pid, 'stat');
  if (!stat) return undefined;
  const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  const [state, , group = '', , , terminalGroup] = fields;
  const [threads, waitStatus] = [Number(fields[17]), Number(fields[49] ?? 0)];
  return {
    stopped: state === 'T',
    group,
    foreground: group === terminalGroup,
    waitStatus: state === 'Z' && threads <= 1 ? waitStatus : undefined,
  };
}
