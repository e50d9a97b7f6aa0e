/** The devices that were named on the page. */
import { type Fields, stringIn, stringsIn } from '../../state/json-fields.js';
import type { PageDevice } from './household.js';

export function parseDevice(fields: Fields): PageDevice {
  return { name: stringIn(fields, 'name'), addresses: stringsIn(fields, 'addresses') };
}
