import { existsSync } from 'node:fs';
import type { CommandLine } from '../../config/settings.js';
import { withoutPassword } from '../../net/usage-error.js';
import { describeListeners } from '../../daemon/listener-lines.js';
import { editLines, summaryLines } from '../../daemon/summary.js';
import { describeUpstreams } from '../../routing/upstream-table.js';
import { fastPathWorks } from '../../io/fast-path.js';
import { workingSplice } from '../../io/splice.js';
import { printLines, warn } from '../../log/terminal.js';
import type { List } from '../../rules/list-parser.js';
import { ExitCode } from '../exit-code.js';
import { describeProfile } from './describe-profile.js';
import { loadWithoutListening, modelFor } from './load.js';

function skippedLines({ source, examples }: List): string[] {
  return examples.map(({ line, reason, text }) => `  ${source}:${line}: ${reason}: ${withoutPassword(text)}`);
}

const isBare = ({ given, configPath }: CommandLine): boolean =>
  configPath === undefined && Object.keys(given).length === 0;

/** Left out when settings are given and the output is no terminal, since scripts compare that summary. */
async function installationLines(commandLine: CommandLine): Promise<string[]> {
  if (!process.stdout.isTTY && !isBare(commandLine)) return [];
  const path = (await fastPathWorks()) ? 'the fast path (bare handles)' : 'the fallback (Node streams)';
  return [`Running on Node ${process.version}, with ${path}${workingSplice() ? ' and splice(2)' : ''}`];
}

export async function check(commandLine: CommandLine): Promise<number> {
  const config = await loadWithoutListening(commandLine, 'start');
  const { settings } = config;
  if (isBare(commandLine) && existsSync('leproxy.toml'))
    warn('warning: leproxy.toml was not read; to check it, add --config=leproxy.toml');
  await printLines([
    ...describeListeners(modelFor(config).listeners, settings).map(
      ({ isProxy, name, url, access }) => `Would listen on ${url} (${isProxy ? '' : `${name}; `}${access})`,
    ),
    ...summaryLines(config, skippedLines),
    ...(settings.acme.length > 0
      ? await (await import('../../certificates/acme/describe-stored.js')).describeStored(settings)
      : []),
    ...[...settings.devices].map(([name, addresses]) => `Device ${name}: ${addresses.join(', ')}`),
    ...settings.profiles.map((profile) => describeProfile(profile, config)),
    ...editLines(settings),
    ...describeUpstreams(settings.upstreams).map(
      ({ name, description }) => `Upstream ${name}: ${description}`,
    ),
    ...(await installationLines(commandLine)),
    'Everything loads.',
  ]);
  return ExitCode.ok;
}
