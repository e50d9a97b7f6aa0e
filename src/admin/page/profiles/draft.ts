/** What the editor of a profile holds, and the way from the profile's keys and back. */
import type { ProfileKeys, ProfileView } from '../../profile-view.js';
import { draftOfSpan, NEW_SPAN, type SpanDraft, textOfSpan } from './hours.js';

export interface Draft {
  readonly name: string;
  readonly isForEveryone: boolean;
  /** Those that are ticked. */
  readonly users: readonly string[];
  readonly clients: readonly string[];
  /** Those that are typed. */
  readonly moreUsers: string;
  readonly moreClients: string;
  readonly hasHours: boolean;
  readonly spans: readonly SpanDraft[];
  readonly blocksAll: boolean;
  /** The next four have an entry on each line. */
  readonly block: string;
  readonly allow: string;
  readonly blockLists: string;
  readonly allowLists: string;
  readonly quota: string;
}

/** What a part of the editor gets. */
export interface DraftProps {
  readonly draft: Draft;
  readonly update: (changes: Partial<Draft>) => void;
}

const split = (text: string, at: RegExp): string[] =>
  text
    .split(at)
    .map((each) => each.trim())
    .filter((each) => each !== '');

const unlessEmpty = <T>(items: readonly T[]): T[] | undefined =>
  items.length > 0 ? [...new Set(items)] : undefined;

export const toggled = <T>(items: readonly T[], item: T, isOn: boolean): T[] => [
  ...items.filter((each) => each !== item),
  ...(isOn ? [item] : []),
];

export const isForEveryone = ({ users, clients, ports }: ProfileKeys): boolean =>
  !users && !clients && !ports;

export function draftOf(profile: ProfileView | undefined): Draft {
  const { name = '', settings = { users: [] }, spans = [] } = profile ?? {};
  const { users = [], clients = [], block = [], allow = [], quota = '' }: ProfileKeys = settings;
  return {
    name,
    isForEveryone: isForEveryone(settings),
    users,
    clients,
    moreUsers: '',
    moreClients: '',
    hasHours: spans.length > 0,
    spans: spans.length > 0 ? spans.map(draftOfSpan) : [NEW_SPAN],
    blocksAll: block.includes('*'),
    block: block.filter((pattern) => pattern !== '*').join('\n'),
    allow: allow.join('\n'),
    blockLists: settings['block-list']?.join('\n') ?? '',
    allowLists: settings['allow-list']?.join('\n') ?? '',
    quota,
  };
}

/** A profile with none of these keys holds for everyone, so nobody is an empty list. */
function peopleOf(draft: Draft, { ports }: ProfileKeys): Record<string, unknown> {
  if (draft.isForEveryone) return { users: undefined, clients: undefined, ports: undefined };
  const users = unlessEmpty([...draft.users, ...split(draft.moreUsers, /,/)]);
  const clients = unlessEmpty([...draft.clients, ...split(draft.moreClients, /[\s,]/)]);
  return { users: users ?? (clients ? undefined : []), clients, ports };
}

/** @param stored Its keys that the editor does not show are kept. */
export function keysOf(draft: Draft, stored: ProfileKeys): Record<string, unknown> {
  return {
    ...stored,
    ...peopleOf(draft, stored),
    hours: draft.hasHours ? draft.spans.map(textOfSpan) : undefined,
    block: unlessEmpty([...(draft.blocksAll ? ['*'] : []), ...split(draft.block, /\n/)]),
    allow: unlessEmpty(split(draft.allow, /\n/)),
    'block-list': unlessEmpty(split(draft.blockLists, /\n/)),
    'allow-list': unlessEmpty(split(draft.allowLists, /\n/)),
    quota: draft.quota.trim() || undefined,
  };
}

/** What the server would take, but hardly anyone means, or would refuse in words that are not the form's. */
export function slipIn(draft: Draft, stored: ProfileKeys): string | undefined {
  const { name, users, clients, moreUsers, moreClients, hasHours, spans } = draft;
  const people = [
    ...users,
    ...clients,
    ...split(`${moreUsers},${moreClients}`, /,/),
    ...(stored.ports ?? []),
  ];
  if (!/[^\s.]/.test(name)) return 'Give the profile a name.';
  if (!draft.isForEveryone && people.length === 0) return 'Tick at least one person, or choose Everyone.';
  if (hasHours && spans.some(({ days }) => days.length === 0)) return 'Tick at least one day for each time.';
  if (hasHours && spans.some(({ from, to }) => !from || !to)) return 'Fill in both times.';
  return undefined;
}
