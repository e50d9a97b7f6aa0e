import { ExitCode, withoutPassword } from '../exit.js';
import { summarise } from '../lists/load-lists.js';
import { load } from '../loadout.js';
import { printLines, warn } from '../output.js';
import { describeUpstreams } from '../routing.js';
import { describeAccess, type Invocation, readSettings } from '../settings/settings.js';
import { formatEndpoint } from '../settings/values.js';
import { summaryLines, warningsAbout } from '../summary.js';

export async function check(invocation: Invocation): Promise<number> {
  const settings = await readSettings(invocation);
  const loadout = await load(settings, 'start');
  const examples = new Map(
    loadout.lists.map((list) => [
      summarise(list),
      list.examples.map(
        ({ line, reason, text }) => `  ${list.source}:${line}: ${reason}: ${withoutPassword(text)}`,
      ),
    ]),
  );
  warningsAbout(loadout).forEach(warn);
  await printLines([
    `Would listen on ${formatEndpoint(settings.listen.endpoint)} (${describeAccess(settings)})`,
    ...summaryLines(loadout).flatMap((line) => [line, ...(examples.get(line) ?? [])]),
    ...describeUpstreams({ ...settings, proxy: [] }).map(
      ({ name, description }) => `Upstream ${name}: ${description}`,
    ),
    'Everything loads.',
  ]);
  return ExitCode.ok;
}
