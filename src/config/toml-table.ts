import { quote } from '../net/text.js';
import type { Definition } from './definition.js';
import { UsageError, within } from '../net/usage-error.js';
import { isText, Reference } from './reference.js';

export function isTable(value: unknown): value is Record<string, unknown> {
  const isOther = Array.isArray(value) || value instanceof Date || value instanceof Reference;
  return typeof value === 'object' && value !== null && !isOther;
}

function describeWanted({ choices, integer, placeholder, wanted }: Omit<Definition, 'help'>): string {
  if (wanted) return wanted;
  if (choices) return `one of ${choices.join(', ')}`;
  if (integer === 'only') return 'a whole number that this key takes';
  return placeholder === 'TIME' ? 'a duration that this key takes, such as 30s' : 'valid for this key';
}

function parseSwitch(text: string): boolean {
  if (text !== 'true' && text !== 'false') throw new UsageError('it must be true or false');
  return text === 'true';
}

function readOne(value: unknown, definition: Omit<Definition, 'help'>, folder: string): unknown {
  const { integer, parse = String, rebase } = definition;
  if (value instanceof Reference)
    return value.read(parse, describeWanted(definition), {
      rebase: rebase && ((text) => rebase(text, folder)),
      isChoice: definition.choices !== undefined,
    });
  if (isTable(value))
    throw new UsageError('it must be a string in quotes, { env = "NAME" } or { file = "PATH" }');
  if (Number.isInteger(value) && integer && (integer !== 'zero' || value === 0)) return parse(String(value));
  if (typeof value === 'string' && integer !== 'only') return parse(rebase ? rebase(value, folder) : value);
  if (typeof value === 'number' && definition.placeholder === 'TIME')
    throw new UsageError(`it must be a string in quotes, with a unit, such as "${value}s"`);
  if (Array.isArray(value) && definition.placeholder === 'FILE')
    throw new UsageError('it must be the path of one file, in quotes, and not a list');
  throw new UsageError(
    integer === 'only' ? 'it must be a whole number, without quotes' : 'it must be a string in quotes',
  );
}

function readValue(value: unknown, definition: Omit<Definition, 'help'>, folder: string): unknown {
  if (definition.shape === 'single') return readOne(value, definition, folder);
  if (definition.shape === 'switch') {
    if (value instanceof Reference) return value.read(parseSwitch, 'true or false');
    if (typeof value !== 'boolean') throw new UsageError('it must be true or false');
    return value;
  }
  if (value instanceof Reference || (definition.orOne && typeof value === 'string'))
    return [readOne(value, definition, folder)];
  if (!Array.isArray(value) || !value.every(isText))
    throw new UsageError('it must be a list of strings, such as ["a", "b"]');
  return value.map((each) => readOne(each, definition, folder));
}

/** Reads each key of a table by its definition. `hint` gives the end of the error for an unknown key. */
export function readTable(
  table: Record<string, unknown>,
  schema: Readonly<Record<string, Omit<Definition, 'help'>>>,
  folder: string,
  hint: (key: string) => string,
): Record<string, unknown> {
  const entries = Object.entries(table).map(([key, value]) => {
    const definition = Object.hasOwn(schema, key) ? schema[key] : undefined;
    if (!definition) throw new UsageError(`unknown key ${quote(key)}${hint(key)}`);
    return [key, within(key, () => readValue(value, definition, folder))] as const;
  });
  return Object.fromEntries(entries);
}
