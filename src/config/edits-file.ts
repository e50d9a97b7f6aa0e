/** The file that holds the page's rules and its pause. Later releases must read it; test/fixtures has a sample. */
import { parsePattern } from '../rules/pattern.js';
import { type Fields, numberIn, objectsIn, stringIn } from '../state/json-fields.js';
import type { StateFile } from '../state/state-file.js';
import type { StateFolder } from '../state/state-folder.js';
import { type Edits, editsAt, type PageRule } from './edits.js';

const NO_EDITS: Edits = { rules: [], pausedUntil: null };

const timeIn = (fields: Fields, name: string): number | null =>
  fields[name] === null ? null : numberIn(fields, name);

function parseRule(fields: Fields): PageRule {
  const { action } = fields;
  if (action !== 'allow' && action !== 'block') throw new Error('"action" is neither allow nor block');
  const pattern = stringIn(fields, 'pattern');
  parsePattern(pattern);
  return {
    id: stringIn(fields, 'id'),
    action,
    pattern,
    profile: fields.profile === null ? null : stringIn(fields, 'profile'),
    createdAt: numberIn(fields, 'createdAt'),
    endsAt: timeIn(fields, 'endsAt'),
  };
}

export function editsFile(folder: StateFolder): StateFile<Edits> {
  return folder.file('page-rules.json', {
    version: 1,
    parse: (content) => ({
      rules: objectsIn(content, 'rules').map(parseRule),
      pausedUntil: timeIn(content, 'pausedUntil'),
    }),
    ifUnreadable: 'no rule from the page holds or can be added',
  });
}

export async function readEdits(file: StateFile<Edits>): Promise<Edits> {
  return editsAt((await file.read()) ?? NO_EDITS, Date.now());
}
