/** The lists that were added on the page. */
import { booleanIn, type Fields, stringIn } from '../../state/json-fields.js';
import type { PageList } from './household.js';

export function parseList(fields: Fields): PageList {
  const { kind } = fields;
  if (kind !== 'allow' && kind !== 'block') throw new Error('"kind" is neither allow nor block');
  const url = stringIn(fields, 'url');
  if (!/^https?:\/\//i.test(url) || !URL.canParse(url))
    throw new Error('"url" is not an http:// or https:// URL');
  return {
    id: stringIn(fields, 'id'),
    url,
    kind,
    profile: fields.profile === null ? null : stringIn(fields, 'profile'),
    enabled: booleanIn(fields, 'enabled'),
  };
}

/** The settings that the lists of one profile, or of everyone, give. */
export function listKeysOf(
  lists: readonly PageList[],
  profile: string | null,
): Partial<Record<`${PageList['kind']}-list`, string[]>> {
  const keys: ReturnType<typeof listKeysOf> = {};
  for (const list of lists)
    if (list.enabled && list.profile === profile) (keys[`${list.kind}-list`] ??= []).push(list.url);
  return keys;
}
