import { explanationRows } from '../../report/explanation.js';
import { ExitCode, within } from '../exit.js';
import { createExplainer, parseAsked } from '../explainer.js';
import { load } from '../loadout.js';
import { printLines, warn } from '../output.js';
import { type Invocation, readSettings } from '../settings/settings.js';
import { warningsAbout } from '../summary.js';

export async function explain(invocation: Invocation, asked: string, json: boolean): Promise<number> {
  const destination = within('explain', () => parseAsked(asked));
  const settings = await readSettings(invocation);
  const loadout = await load(settings, 'offline');
  warningsAbout(loadout).forEach(warn);
  const explanation = await createExplainer(
    loadout,
    settings.listen.endpoint,
    settings.admin?.endpoint,
  )(destination);
  const rows = explanationRows(explanation).map(([label, text]) => `  ${`${label}:`.padEnd(11)}${text}`);
  await printLines(
    json ? [JSON.stringify(explanation)] : [`${explanation.destination} is ${explanation.decision}`, ...rows],
  );
  return explanation.decision === 'allowed' ? ExitCode.ok : ExitCode.blocked;
}
