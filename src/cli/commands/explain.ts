import { hasRules } from '../../config/has-rules.js';
import type { CommandLine } from '../../config/settings.js';
import { within } from '../../net/usage-error.js';
import { type AskerText, explainDestination, parseAsker, parseDestination } from '../../routing/explain.js';
import { editsAt } from '../../config/edits-file.js';
import { printLines, warn } from '../../log/terminal.js';
import { explanationRows } from '../../routing/explanation.js';
import { ExitCode } from '../exit-code.js';
import { loadWithoutListening, partsFor } from './load.js';

const NO_RULES =
  'no rules were given, and explain does not ask a running proxy; add its --config=FILE or its flags';

export async function explain(
  commandLine: CommandLine,
  text: string,
  json: boolean,
  about: AskerText,
): Promise<number> {
  const destination = within('explain', () => parseDestination(text));
  const { config, parts } = await loadWithoutListening(commandLine, 'offline');
  const { timezone, listen } = config.settings;
  const asker = within('explain', () => parseAsker(about, timezone, listen.endpoint, '--'));
  const edits = config.edits && asker.time !== undefined && editsAt(config.edits, asker.time);
  const partsThen = edits ? await partsFor({ ...config, edits }) : parts;
  const explanation = await explainDestination(partsThen, destination, asker);
  if (json && !hasRules(config.settings)) warn(NO_RULES);
  const notes = hasRules(config.settings) ? explanation.notes : [...explanation.notes, NO_RULES];
  const rows = explanationRows({ ...explanation, notes }).map(
    ([label, text]) => `  ${`${label}:`.padEnd(11)}${text}`,
  );
  await printLines(
    json ? [JSON.stringify(explanation)] : [`${explanation.destination} is ${explanation.decision}`, ...rows],
  );
  return explanation.decision === 'allowed' ? ExitCode.ok : ExitCode.blocked;
}
