/** All settings, gathered from groups/. Flags, config keys, `--help` and the type `Settings` come from here. */
import type { Definition, ValuesOf } from './definition.js';
import { access } from './groups/access.js';
import { devices } from './groups/devices.js';
import { limits } from './groups/limits.js';
import { outgoing } from './groups/outgoing.js';
import { people } from './groups/people.js';
import { reporting } from './groups/reporting.js';
import { rules } from './groups/rules.js';

/** In the order of docs/settings.md. */
export const GROUPS = [access, devices, rules, outgoing, limits, people, reporting] as const;

export const DEFINITIONS = {
  ...access.definitions,
  ...devices.definitions,
  ...rules.definitions,
  ...outgoing.definitions,
  ...limits.definitions,
  ...people.definitions,
  ...reporting.definitions,
};

export type Key = keyof typeof DEFINITIONS;

export type Values = ValuesOf<typeof DEFINITIONS>;

/** The values that one source gives: the flags with the environment, or the file. */
export type GivenValues = Partial<Record<Key, unknown>>;

export const definitionEntries = Object.entries(DEFINITIONS) as [Key, Definition][];
