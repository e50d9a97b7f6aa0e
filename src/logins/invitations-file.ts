/** invitations.json in the state folder: the people who have accepted, and the links that are open. */
import { ignore } from '../net/ignore.js';
import { booleanIn, type Fields, objectsIn, stringIn, timeIn, timesIn } from '../state/json-fields.js';
import type { StoredLifetime } from '../state/lifetime.js';
import type { StateFile } from '../state/state-file.js';
import type { StateFolder } from '../state/state-folder.js';
import { checkUserName } from './htpasswd.js';
import type { InvitedLogin } from './invitations.js';
import { HASH } from './secrets.js';

export interface StoredPerson extends InvitedLogin {
  readonly name: string;
  readonly acceptedAt: number;
}

export interface StoredInvitation extends StoredLifetime {
  readonly name: string;
  readonly tokenHash: string;
}

export interface StoredInvitations {
  readonly people: readonly StoredPerson[];
  readonly invitations: readonly StoredInvitation[];
}

function hashIn(fields: Fields, key: string): string {
  const hash = stringIn(fields, key);
  if (!HASH.test(hash)) throw new Error(`"${key}" is not a SHA-256 hash`);
  return hash;
}

function namedIn<T>(content: Fields, key: string, parse: (fields: Fields) => T): (T & { name: string })[] {
  const entries = objectsIn(content, key).map((fields) => ({
    name: stringIn(fields, 'name'),
    ...parse(fields),
  }));
  for (const { name } of entries) checkUserName(name);
  if (new Set(entries.map(({ name }) => name)).size < entries.length)
    throw new Error(`"${key}" has a name twice`);
  return entries;
}

function parse(content: Fields): StoredInvitations {
  return {
    people: namedIn(content, 'people', (fields) => ({
      id: stringIn(fields, 'id'),
      passwordHash: hashIn(fields, 'passwordHash'),
      acceptedAt: timeIn(fields, 'acceptedAt'),
    })),
    invitations: namedIn(content, 'invitations', (fields) => ({
      tokenHash: hashIn(fields, 'tokenHash'),
      createdAt: timeIn(fields, 'createdAt'),
      endsAt: timeIn(fields, 'endsAt'),
      otherStarts: fields.otherStarts === undefined ? undefined : timesIn(fields, 'otherStarts'),
      hasEnded: booleanIn(fields, 'hasEnded'),
    })),
  };
}

const IF_UNREADABLE = 'nobody in it is admitted and nobody can be invited';

/** It does not warn of damage, which is among the warnings about the config. */
export function invitationsFile(folder: StateFolder): StateFile<StoredInvitations> {
  return folder.file('invitations.json', { version: 1, parse, ifUnreadable: IF_UNREADABLE }, ignore);
}
