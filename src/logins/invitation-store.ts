/** The invited people and their open links. Only the holder of the state folder's lock changes them. */
import { randomUUID } from 'node:crypto';
import { ignore } from '../net/ignore.js';
import type { Login } from '../net/login.js';
import { oneAtATime } from '../net/one-at-a-time.js';
import { describeError, invalid } from '../net/proxy-error.js';
import { SystemError } from '../net/system-error.js';
import { quote } from '../net/text.js';
import { Lifetime } from '../state/lifetime.js';
import type { StateFile } from '../state/state-file.js';
import { StateFolder } from '../state/state-folder.js';
import { bootTime, CLOCK_CHECK_MS, storable } from '../state/wrong-clock.js';
import { checkUserName } from './htpasswd.js';
import type { Invited } from './invitations.js';
import { invitationsFile, type StoredInvitations, type StoredPerson } from './invitations-file.js';
import { hashOf, newSecret } from './secrets.js';

/** With those who have yet to accept. */
export const MAX_PEOPLE = 1000;
export const MAX_OPEN_INVITATIONS = 200;
/** Those that have ended are kept for a while, as the clock may prove wrong. */
const MAX_ENDED = 200;

/** Who is invited. It holds no hash. */
export interface InvitationList {
  readonly people: readonly { readonly name: string; readonly acceptedAt: number }[];
  readonly invitations: readonly { readonly name: string; readonly endsAt: number }[];
  /** Why the file cannot be read. */
  readonly problem: string | null;
}

/** What a name had before a change. */
export interface Previous {
  readonly hadLogin: boolean;
  readonly hadLink: boolean;
}

export interface NewInvitation extends Previous {
  readonly token: string;
  readonly endsAt: number;
}

interface Link {
  readonly name: string;
  readonly tokenHash: string;
  readonly lifetime: Lifetime;
}

const others = <T extends { name: string }>(all: readonly T[], name: string): T[] =>
  all.filter((each) => each.name !== name);

/** A change is on the disk when it resolves. If it rejects, it has not happened. Only `shutOut` comes before the disk. */
export class InvitationStore {
  private readonly file: StateFile<StoredInvitations>;
  private people: readonly StoredPerson[] = [];
  private links: readonly Link[] = [];
  /** Those who are shut out, while the file may still have them. */
  private readonly unsaved = new Map<string, Previous>();
  private bootTime = bootTime();
  private readonly inTurn = oneAtATime();

  constructor(private readonly folder: StateFolder) {
    this.file = invitationsFile(folder);
  }

  /** It takes no lock, so it works beside a running proxy. */
  static async read(folder: StateFolder): Promise<InvitationStore> {
    const store = new InvitationStore(folder);
    await store.reload();
    return store;
  }

  reload(): Promise<void> {
    return this.inTurn(async () => this.take(await this.file.read()));
  }

  invited(): Invited {
    return {
      logins: new Map(this.people.map(({ name, id, passwordHash }) => [name, { id, passwordHash }])),
      awaited: new Set(this.openLinks().map(({ name }) => name)),
      problem: this.problem,
    };
  }

  list(): InvitationList {
    return {
      people: this.people.map(({ name, acceptedAt }) => ({ name, acceptedAt })),
      invitations: this.openLinks().map(({ name, lifetime }) => ({ name, endsAt: lifetime.times.endsAt })),
      problem: this.problem ?? null,
    };
  }

  /** Gives the name of the person whom an open link is for. The time that it takes tells of the hash, not of the token. */
  find(token: string): string | undefined {
    const hash = hashOf(token);
    return this.openLinks().find(({ tokenHash }) => tokenHash === hash)?.name;
  }

  /** The new link takes the place of an open one. A password holds until the link is accepted. */
  invite(name: string, durationMs: number): Promise<NewInvitation> {
    return this.change(async () => {
      checkUserName(name);
      // The page could not revoke it, as such a name does not survive in a URL.
      if (/^\.\.?$|\p{Cs}/u.test(name)) throw invalid(`${quote(name)} cannot be a name`);
      const open = others(this.openLinks(), name);
      if (open.length >= MAX_OPEN_INVITATIONS)
        throw invalid(`there are ${MAX_OPEN_INVITATIONS} open invitations already; revoke some`);
      if (new Set([...others(this.people, name), ...open].map((each) => each.name)).size >= MAX_PEOPLE)
        throw invalid(`${MAX_PEOPLE} people are invited already; revoke some`);
      const [previous, token, createdAt] = [this.previous(name), newSecret(), storable(Date.now())];
      const endsAt = createdAt + durationMs;
      const link = { name, tokenHash: hashOf(token), lifetime: new Lifetime({ createdAt, endsAt }) };
      await this.write(this.people, [...others(this.links, name), link]);
      return { ...previous, token, endsAt };
    });
  }

  /** Uses a link up. Gives nothing unless it is open. */
  accept(token: string): Promise<Login | undefined> {
    return this.change(async () => {
      const name = this.find(token);
      if (name === undefined) return undefined;
      const password = newSecret();
      const id = this.people.find((each) => each.name === name)?.id ?? randomUUID();
      const person = { name, id, passwordHash: hashOf(password), acceptedAt: storable(Date.now()) };
      await this.write([...others(this.people, name), person], others(this.links, name));
      return { user: name, password };
    });
  }

  revoke(name: string): Promise<Previous> {
    return this.change(async () => {
      const previous = this.previous(name);
      const [people, links] = [others(this.people, name), others(this.links, name)];
      const earlier = this.unsaved.get(name);
      if (earlier || previous.hadLogin || links.length < this.links.length) await this.write(people, links);
      return earlier ?? previous;
    });
  }

  /** Revokes for as long as this store lives. The next write stores it. Says whether there was anything to revoke. */
  shutOut(name: string): Promise<boolean> {
    return this.inTurn(() => {
      const previous = this.previous(name);
      if (previous.hadLogin || previous.hadLink) this.unsaved.set(name, previous);
      [this.people, this.links] = [others(this.people, name), others(this.links, name)];
      return this.unsaved.has(name);
    });
  }

  /** Stores what `shutOut` has left unsaved. */
  save(): Promise<void> {
    return this.change(async () => {
      if (this.unsaved.size > 0) await this.write(this.people, this.links);
    });
  }

  private get problem(): string | undefined {
    const { problem } = this.file;
    return problem && this.file.explain(problem);
  }

  private previous(name: string): Previous {
    const isTheirs = (each: { name: string }): boolean => each.name === name;
    return { hadLogin: this.people.some(isTheirs), hadLink: this.openLinks().some(isTheirs) };
  }

  /** The clock is read only when someone asks, so there is no timer. */
  private openLinks(): Link[] {
    const [now, before] = [Date.now(), this.bootTime];
    this.bootTime = bootTime();
    const jumpMs = this.bootTime - before;
    const changes = this.links.flatMap(({ lifetime }) => [
      // First the time that has really passed, so that a jump takes none of it back. A small one is only noise.
      Math.abs(jumpMs) > CLOCK_CHECK_MS && lifetime.follow(now - jumpMs),
      lifetime.follow(now, jumpMs),
    ]);
    if (changes.includes(true) && this.folder.isOpen)
      this.change(() => this.write(this.people, this.links)).catch(ignore);
    return this.links.filter(({ lifetime }) => lifetime.holds);
  }

  private take(stored: StoredInvitations | undefined): void {
    // That there is no descriptor to spare, say, is no reason to throw everybody out.
    if (this.file.problem && !this.file.isDamaged) return;
    const known = new Map(this.links.map((link) => [link.tokenHash, link.lifetime]));
    const counts = ({ name }: { name: string }): boolean => !this.unsaved.has(name);
    this.people = (stored?.people ?? []).filter(counts);
    this.links = (stored?.invitations ?? []).filter(counts).map(({ name, tokenHash, ...times }) => ({
      name,
      tokenHash,
      lifetime: known.get(tokenHash) ?? new Lifetime(times, true),
    }));
  }

  private async write(people: readonly StoredPerson[], all: readonly Link[]): Promise<void> {
    const surplus = all.filter(({ lifetime }) => !lifetime.holds).slice(0, -MAX_ENDED);
    const links = all.filter((link) => !link.lifetime.isOver && !surplus.includes(link));
    const invitations = links.map(({ lifetime, ...link }) => ({ ...link, ...lifetime.toStored() }));
    await this.file.write({ people, invitations }).catch((error: unknown) => {
      throw new SystemError(`nothing was changed: ${describeError(error)}`, { cause: error });
    });
    [this.people, this.links] = [people, links];
    this.unsaved.clear();
  }

  /** It starts from the file, which may have been mended, damaged or put back from a backup meanwhile. */
  private change<T>(edit: () => Promise<T>): Promise<T> {
    return this.inTurn(async () => {
      const stored = await this.file.read();
      // One that was deleted comes back with this change, as the folder's other files do.
      if (stored ?? this.problem) this.take(stored);
      if (this.problem) throw new SystemError(this.problem);
      return edit();
    });
  }
}

export async function readInvited(stateDir: string | undefined): Promise<Invited> {
  return (await InvitationStore.read(new StateFolder(stateDir, ignore))).invited();
}
