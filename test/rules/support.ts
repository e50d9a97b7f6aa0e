import { Destination } from '../../src/net/destination.js';
import type { ListKind } from '../../src/rules/list-parser.js';
import { readList } from '../../src/rules/list-reader.js';
import { RuleSet } from '../../src/rules/rule-set.js';

export function listOf(content: string | Buffer, kind: ListKind = 'block-list', chunkBytes = 65536) {
  const bytes = Buffer.from(content);
  async function* chunks() {
    for (let at = 0; at < bytes.length; at += chunkBytes) yield bytes.subarray(at, at + chunkBytes);
  }
  return readList(chunks(), kind, kind);
}

/** Rules from words such as `block=*` and `allow-list=a.example b.example`. In a list, a space starts a line. */
export async function rulesOf(words: string[]) {
  const given = (key) =>
    words.filter((word) => word.startsWith(`${key}=`)).map((word) => word.slice(key.length + 1));
  const lists = (['block-list', 'allow-list'] as const).flatMap((kind) =>
    given(kind).map((text) => listOf(text.replaceAll(' ', '\n'), kind)),
  );
  return new RuleSet({ block: given('block'), allow: given('allow'), lists: await Promise.all(lists) });
}

export const to = (authority: string) => Destination.parse(authority, 443);

/** Those of the destinations that the rules block. */
export const blockedOf = (rules: RuleSet, destinations: string[]) =>
  destinations.filter((destination) => !rules.check(to(destination)).allowed);

export const words = (text: string) => text.split(' ').filter(Boolean);
