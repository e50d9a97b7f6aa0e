/** What the system gives this process, and what it uses. */
import { readdirSync, readFileSync } from 'node:fs';

/** What a process uses. The metrics show the sum over the main process and its workers. */
export interface Usage {
  readonly memoryBytes: number;
  /** None where the system does not tell. */
  readonly descriptors: number | undefined;
  readonly droppedLogLines: number;
}

/** For Node itself, listeners, files and look-ups. */
const RESERVED_DESCRIPTORS = 32;
const MIN_CONNECTIONS = 4;
/** Where the system sets no limit or does not tell. */
const ASSUMED_DESCRIPTORS = 65_536;

function descriptorLimit(): number {
  try {
    return Number(/^Max open files +(\d+)/m.exec(readFileSync('/proc/self/limits', 'utf8'))?.[1]);
  } catch {
    const report = process.report.getReport() as { userLimits?: { open_files?: { soft?: unknown } } };
    return Number(report.userLimits?.open_files?.soft);
  }
}

/** A connection takes two descriptors. `spare` more are kept free. */
export function connectionsThatFit(spare: number): number {
  return Math.max(
    MIN_CONNECTIONS,
    Math.floor(((descriptorLimit() || ASSUMED_DESCRIPTORS) - RESERVED_DESCRIPTORS - spare) / 2),
  );
}

function openDescriptors(): number | undefined {
  try {
    return readdirSync('/dev/fd').length - 1;
  } catch {
    return undefined;
  }
}

export function usageOfThisProcess(droppedLogLines: number): Usage {
  return { memoryBytes: process.memoryUsage.rss(), descriptors: openDescriptors(), droppedLogLines };
}
