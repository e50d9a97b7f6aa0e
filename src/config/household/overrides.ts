/** The overrides of profiles. */
import { booleanIn, type Fields, stringIn, timeIn } from '../../state/json-fields.js';
import type { Override } from './household.js';

export function parseOverride(fields: Fields): Override {
  return {
    profile: stringIn(fields, 'profile'),
    inForce: booleanIn(fields, 'inForce'),
    createdAt: timeIn(fields, 'createdAt'),
    endsAt: timeIn(fields, 'endsAt'),
  };
}
