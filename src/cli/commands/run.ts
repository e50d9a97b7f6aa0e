import type { CommandLine } from '../../config/settings.js';
import { shareStderr } from '../../log/terminal.js';
import { Command } from '../../run/command/command.js';
import { createNamespace } from '../../run/namespace.js';
import type { RunOptions } from '../run-options.js';

export async function run(commandLine: CommandLine, options: RunOptions): Promise<number> {
  const command = new Command(options.command);
  shareStderr();
  // The namespace's helper starts first, and gets ready while the proxy's code and settings load.
  const starting = options.isolate ? await createNamespace() : undefined;
  return (await import('./run-with-proxy.js')).runWithProxy(commandLine, options, command, starting?.ready);
}
