import type { List } from '../../rules/list-parser.js';
import { ExitCode, withoutPassword } from '../exit.js';
import { load } from '../loadout.js';
import { printLines, warn } from '../output.js';
import { describeUpstreams } from '../routing.js';
import { describeAccess, type Invocation, readSettings } from '../settings/settings.js';
import { formatEndpoint, summaryLines, warningsAbout } from '../summary.js';

function skippedLines({ source, examples }: List): string[] {
  return examples.map(({ line, reason, text }) => `  ${source}:${line}: ${reason}: ${withoutPassword(text)}`);
}

export async function check(invocation: Invocation): Promise<number> {
  const settings = await readSettings(invocation);
  const loadout = await load(settings, 'start');
  warningsAbout(loadout).forEach(warn);
  await printLines([
    `Would listen on ${formatEndpoint(settings.listen.endpoint)} (${describeAccess(settings)})`,
    ...summaryLines(loadout, skippedLines),
    ...describeUpstreams({ ...settings, proxy: [] }).map(
      ({ name, description }) => `Upstream ${name}: ${description}`,
    ),
    'Everything loads.',
  ]);
  return ExitCode.ok;
}
