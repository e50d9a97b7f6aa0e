import { usesPageRules } from '../../config/groups/reporting.js';
import { type CommandLine, readSettings } from '../../config/settings.js';
import { loadConfig, type LoadedConfig } from '../../daemon/load-config.js';
import { buildParts, type Parts, portsAt } from '../../daemon/server-settings.js';
import { allWarnings } from '../../daemon/warnings.js';
import type { LoadMode } from '../../lists/list-source.js';
import { warn } from '../../log/terminal.js';
import type { Edits } from '../../stats/status.js';

async function readPageEdits(stateDir: string | undefined): Promise<Edits> {
  const { StateFolder } = await import('../../state/state-folder.js');
  const { editsFile, readEdits } = await import('../../config/edits-file.js');
  return readEdits(editsFile(new StateFolder(stateDir, warn)));
}

/** Loads, warns and builds as the start does, for a command that does not listen. */
export async function loadWithoutListening(
  commandLine: CommandLine,
  mode: LoadMode,
): Promise<{ config: LoadedConfig; parts: Parts }> {
  const settings = await readSettings(commandLine);
  const edits = usesPageRules(settings) ? await readPageEdits(settings['state-dir']) : undefined;
  const config = { ...(await loadConfig(settings, mode)), edits };
  allWarnings(config).forEach(warn);
  return { config, parts: await partsFor(config) };
}

/** The parts that answer questions about a proxy with this config. */
export function partsFor(config: LoadedConfig): Promise<Parts> {
  const { listen, admin, 'also-listen': others } = config.settings;
  return buildParts(config, { ownPorts: portsAt(listen.endpoint, admin?.endpoint, others) });
}
