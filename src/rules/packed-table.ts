/**
 * A hash table of short ASCII keys in typed arrays. It takes a quarter of the memory of a `Set`, gives
 * the garbage collector nothing to walk, and can be sent to another process as it is. With a million names
 * the whole proxy takes half the memory of a script with only a `Set` (bench:lists).
 */
import { randomInt } from 'node:crypto';
import { setImmediate as nextTurn } from 'node:timers/promises';

export interface PackedTable {
  /** Records are stored back to back: key length (1 byte), flags (2), line (4), key. A zero length ends a page. */
  readonly pages: readonly Uint8Array[];
  /** A slot holds a record's position plus one, or zero if it is free. */
  readonly slots: Uint32Array;
  readonly seed: number;
}

const PAGE_BITS = 16;
const PAGE_BYTES = 1 << PAGE_BITS;
const HEADER_BYTES = 7;
const MAX_PAGES = (1 << (32 - PAGE_BITS)) - 1;
const PAGES_PER_TURN = 8;
const NO_PAGE = new Uint8Array(0);
const NO_FLAGS: readonly number[] = [];

// FNV-1a, with a random start so that no list can be made to collide.
const mix = (hash: number, code: number): number => Math.imul(hash ^ code, 0x01000193);
const firstSlot = (hash: number, slots: Uint32Array): number =>
  (((Math.imul(hash ^ (hash >>> 15), 0x85ebca6b) >>> 0) * slots.length) / 2 ** 32) | 0;
const nextSlot = (slot: number, slots: Uint32Array): number => (slot + 1 === slots.length ? 0 : slot + 1);

const pageOf = (table: PackedTable, position: number): Uint8Array =>
  table.pages[position >>> PAGE_BITS] ?? NO_PAGE;
const offsetOf = (position: number): number => position & (PAGE_BYTES - 1);
const flagsAt = (page: Uint8Array, at: number): number => (page[at + 1] ?? 0) | ((page[at + 2] ?? 0) << 8);
const viewOf = (page: Uint8Array): Buffer => Buffer.from(page.buffer, page.byteOffset, page.length);

function sameKey(table: PackedTable, position: number, page: Uint8Array, at: number): boolean {
  const [other, otherAt] = [pageOf(table, position), offsetOf(position)];
  if (other[otherAt] !== page[at]) return false;
  const end = HEADER_BYTES + (page[at] ?? 0);
  for (let i = HEADER_BYTES; i < end; i++) if (other[otherAt + i] !== page[at + i]) return false;
  return true;
}

/**
 * Gives a record its slot, and returns the flags of earlier records with its key. If an equal record came
 * before it, it gets no slot and nothing is returned.
 *
 * `tags` holds one byte of each slot's hash. It is small enough for the CPU's cache, so comparing tags first
 * avoids most slow reads of other records.
 */
function insert(table: PackedTable, tags: Uint8Array, position: number): readonly number[] | undefined {
  const { slots } = table;
  const page = pageOf(table, position);
  const at = offsetOf(position);
  let hash = table.seed;
  for (let i = at + HEADER_BYTES, end = i + (page[at] ?? 0); i < end; i++) hash = mix(hash, page[i] ?? 0);
  let slot = firstSlot(hash, slots);
  const tag = (hash & 0xff) | 1;
  let earlierFlags = NO_FLAGS;
  for (; tags[slot]; slot = nextSlot(slot, slots)) {
    if (tags[slot] !== tag) continue;
    const other = (slots[slot] ?? 0) - 1;
    if (!sameKey(table, other, page, at)) continue;
    const flags = flagsAt(pageOf(table, other), offsetOf(other));
    if (flags === flagsAt(page, at)) return undefined;
    earlierFlags = [...earlierFlags, flags];
  }
  tags[slot] = tag;
  slots[slot] = position + 1;
  return earlierFlags;
}

export class PackedTableBuilder {
  private readonly pages: Uint8Array[] = [];
  private page = NO_PAGE;
  private used = 0;
  private count = 0;

  add(key: string, flags: number, line: number): void {
    if (this.used + HEADER_BYTES + key.length > this.page.length) {
      if (this.pages.length === MAX_PAGES) throw new RangeError('the list has too many entries');
      this.pages.push((this.page = new Uint8Array(PAGE_BYTES)));
      this.used = 0;
    }
    const { page } = this;
    let at = this.used;
    page[at++] = key.length;
    page[at++] = flags;
    page[at++] = flags >>> 8;
    for (let shift = 0; shift < 32; shift += 8) page[at++] = line >>> shift;
    for (let i = 0; i < key.length; i++) page[at++] = key.charCodeAt(i);
    this.used = at;
    this.count++;
  }

  /**
   * Yields to the event loop often, so that traffic keeps flowing. Calls `onDistinct` for each record that is
   * not a duplicate, with its flags and those of earlier records with the same key.
   */
  async build(onDistinct: (flags: number, earlierFlags: readonly number[]) => void): Promise<PackedTable> {
    const table = { pages: this.pages, slots: new Uint32Array(2 * this.count + 1), seed: randomInt(2 ** 31) };
    const tags = new Uint8Array(table.slots.length);
    for (const [index, page] of this.pages.entries()) {
      for (let at = 0, length; (length = page[at]); at += HEADER_BYTES + length) {
        const earlierFlags = insert(table, tags, index * PAGE_BYTES + at);
        if (earlierFlags) onDistinct(flagsAt(page, at), earlierFlags);
      }
      if (index % PAGES_PER_TURN === PAGES_PER_TURN - 1) await nextTurn();
    }
    return table;
  }
}

/** Visits each record with this key. */
export function findRecords(
  table: PackedTable,
  key: string,
  visit: (flags: number, line: number) => void,
): void {
  const { slots } = table;
  let hash = table.seed;
  for (let i = 0; i < key.length; i++) hash = mix(hash, key.charCodeAt(i));
  for (let slot = firstSlot(hash, slots), taken; (taken = slots[slot]); slot = nextSlot(slot, slots)) {
    const page = pageOf(table, taken - 1);
    const at = offsetOf(taken - 1);
    if (page[at] !== key.length) continue;
    let same = 0;
    while (same < key.length && page[at + HEADER_BYTES + same] === key.charCodeAt(same)) same++;
    if (same === key.length) visit(flagsAt(page, at), viewOf(page).readUInt32LE(at + 3));
  }
}

/** The records of one page, in the order in which they were added. Duplicates are among them. */
export function* recordsOn(page: Uint8Array): Generator<{ key: string; flags: number; line: number }> {
  const view = viewOf(page);
  for (let at = 0, length; (length = page[at]); at += HEADER_BYTES + length) {
    const key = view.toString('latin1', at + HEADER_BYTES, at + HEADER_BYTES + length);
    yield { key, flags: flagsAt(page, at), line: view.readUInt32LE(at + 3) };
  }
}

export function forEachRecord(table: PackedTable, visit: (key: string, flags: number) => void): void {
  const views = table.pages.map(viewOf);
  for (const taken of table.slots) {
    const page = taken ? views[(taken - 1) >>> PAGE_BITS] : undefined;
    if (!page) continue;
    const at = offsetOf(taken - 1);
    visit(
      page.toString('latin1', at + HEADER_BYTES, at + HEADER_BYTES + page.readUInt8(at)),
      flagsAt(page, at),
    );
  }
}
