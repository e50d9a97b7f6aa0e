import { parseArguments } from '../../src/cli/arguments.js';
import { readSettings } from '../../src/config/settings.js';
import { UsageError } from '../../src/net/usage-error.js';
import { file } from '../support/servers.js';

export async function settingsOf(args: string[], env = {}) {
  const task = parseArguments(args, env);
  if (!('commandLine' in task)) throw new Error(`${task.name} takes no settings`);
  return readSettings(task.commandLine);
}

export const fromConfig = (content, ...args: string[]) =>
  settingsOf([`--config=${file('leproxy.toml', content)}`, ...args]);

/** The message of the usage error that `attempt` ends in. */
export const usageError = (attempt: Promise<unknown>): Promise<string> =>
  attempt.then(
    () => Promise.reject(new Error('it was accepted')),
    (error) => (error instanceof UsageError ? error.message : Promise.reject(error)),
  );
