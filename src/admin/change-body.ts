/** Reads and checks the JSON body of a change. */
import type { IncomingMessage } from 'node:http';
import { positiveLongDuration } from '../config/values.js';
import { describeError, invalid } from '../net/proxy-error.js';
import { quote } from '../net/text.js';
import { parsePatterns } from '../rules/pattern.js';
import { type Fields, isObject } from '../state/json-fields.js';
import type { ChangeOptions, PageRule } from '../config/edits.js';
import { HttpError } from './answers.js';

const MAX_BODY_BYTES = 4096;
/** The longest host name, with a range of ports and some room. */
const MAX_PATTERN_LENGTH = 300;

export interface NewRule extends Pick<PageRule, 'action' | 'pattern' | 'profile'> {
  /** None means until it is removed. */
  readonly durationMs: number | null;
}

/** The rest of a body that is too large is read and dropped, so that the client can still read the answer. */
export function readBody(request: IncomingMessage, maxBytes = MAX_BODY_BYTES): Promise<string> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;
    request.on('data', (chunk: Buffer) => {
      size += chunk.length;
      if (size <= maxBytes) chunks.push(chunk);
      else if (size - chunk.length <= maxBytes)
        reject(new HttpError(413, `the body is larger than ${maxBytes} bytes`));
    });
    request.on('end', () => resolve(Buffer.concat(chunks).toString()));
    request.on('close', () => reject(invalid('the body was cut short')));
  });
}

export function parseJsonObject(body: string): Fields {
  let value: unknown;
  try {
    value = JSON.parse(body);
  } catch {
    throw invalid('the body is not valid JSON');
  }
  if (!isObject(value)) throw invalid('the body must be a JSON object');
  return value;
}

/** An unknown key is an error: a misspelt `for` would otherwise make a rule that never ends. */
export function parseObject(body: string, keys: readonly string[]): Fields {
  const value = parseJsonObject(body);
  const unknown = Object.keys(value).find((key) => !keys.includes(key));
  if (unknown !== undefined) throw invalid(`${quote(unknown)} is not one of the keys ${keys.join(', ')}`);
  return value;
}

export function parseFor(value: unknown): number {
  if (typeof value !== 'string') throw invalid('"for" must be a duration in quotes, such as "5m" or "1h"');
  try {
    return positiveLongDuration(value);
  } catch (error) {
    throw invalid(`"for": ${describeError(error)}`);
  }
}

function optionsIn({ close = false }: Fields): ChangeOptions {
  if (typeof close !== 'boolean') throw invalid('"close" must be true or false');
  return { close };
}

/** For a DELETE. Scripts may send it any body, so only one that names `close` is checked. */
export function parseOptions(body: string): ChangeOptions {
  return body.includes('"close"') ? optionsIn(parseObject(body, ['close'])) : {};
}

export function checkPattern(pattern: string): void {
  if (pattern.length > MAX_PATTERN_LENGTH)
    throw invalid(`the pattern is longer than ${MAX_PATTERN_LENGTH} characters`);
  parsePatterns(pattern);
}

/** `null` stands for everyone. */
export function profileIn(value: unknown, profiles: readonly string[]): string | null {
  if (value === null) return null;
  if (typeof value !== 'string') throw invalid('"profile" must be the name of a profile');
  if (profiles.includes(value)) return value;
  throw invalid(`there is no profile ${quote(value)}; the config has ${profiles.join(', ') || 'none'}`);
}

export function readRule(
  { action, pattern, profile = null }: Fields,
  profiles: readonly string[],
): Omit<NewRule, 'durationMs'> {
  if (action !== 'allow' && action !== 'block') throw invalid('"action" must be "allow" or "block"');
  if (typeof pattern !== 'string') throw invalid('"pattern" must be a string, such as "example.com"');
  checkPattern(pattern);
  return { action, pattern, profile: profileIn(profile, profiles) };
}

export function parseNewRule(body: string, profiles: readonly string[]): [NewRule, ChangeOptions] {
  const fields = parseObject(body, ['action', 'pattern', 'for', 'profile', 'close']);
  const { for: duration = null } = fields;
  return [
    { ...readRule(fields, profiles), durationMs: duration === null ? null : parseFor(duration) },
    optionsIn(fields),
  ];
}

/** Gives the length of the pause in milliseconds. */
export function parsePause(body: string): [number, ChangeOptions] {
  const fields = parseObject(body, ['for', 'close']);
  return [parseFor(fields.for), optionsIn(fields)];
}
