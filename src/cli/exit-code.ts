import { UsageError } from '../net/usage-error.js';
import { SystemError } from '../net/system-error.js';
import { CommandError } from '../run/command/command-error.js';

/** Those from 64 on are from sysexits.h, and the last two from shells. */
export const ExitCode = {
  ok: 0,
  blocked: 1,
  usage: 64,
  software: 70,
  system: 71,
  noPermission: 77,
  cannotRun: 126,
  notFound: 127,
} as const;

export function exitCodeOf(error: unknown): number {
  if (error instanceof UsageError) return ExitCode.usage;
  if (error instanceof CommandError) return error.wasFound ? ExitCode.cannotRun : ExitCode.notFound;
  return error instanceof SystemError ? ExitCode.system : ExitCode.software;
}
