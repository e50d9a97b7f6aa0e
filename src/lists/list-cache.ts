/** The copy of a list from a URL: one line of JSON, then the bytes as the server sent them. */
import { createHash, randomBytes } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { mkdir, open, readdir, rename, rm, stat, utimes } from 'node:fs/promises';
import { homedir } from 'node:os';
import { basename, dirname, isAbsolute, join } from 'node:path';
import { describeError, invalid } from '../net/proxy-error.js';
import { readListFile } from './list-file.js';
import type { ContentParser } from './list-source.js';

const FORMAT = 1;
const MAX_HEADER_BYTES = 64 * 1024;
/** An unfinished copy of this age was left by a crash. */
const ABANDONED_MS = 3_600_000;

/** For a conditional request. */
export interface Validators {
  readonly etag?: string | undefined;
  readonly lastModified?: string | undefined;
}

export interface CachedCopy<T> {
  readonly content: T;
  readonly validators: Validators;
  /** When the server last confirmed it. */
  readonly checkedAt: number;
}

export function defaultCacheDir(): string {
  const { XDG_CACHE_HOME: base = '' } = process.env;
  return join(isAbsolute(base) ? base : join(homedir(), '.cache'), 'leproxy');
}

const pathOf = (folder: string, url: string): string =>
  join(folder, `${createHash('sha256').update(url).digest('hex').slice(0, 32)}.list`);

/** It ignores a failure, since a copy that stays does no harm. */
export async function deleteCopy(folder: string | undefined, url: string): Promise<void> {
  await rm(pathOf(folder ?? defaultCacheDir(), url)).catch(() => undefined);
}

export class ListCache<T> {
  private readonly path: string;

  constructor(
    folder: string,
    url: string,
    private readonly parse: ContentParser<T>['parse'],
  ) {
    this.path = pathOf(folder, url);
  }

  /** A damaged copy counts as none. */
  async read(): Promise<CachedCopy<T> | undefined> {
    try {
      const start = Buffer.concat(
        (await createReadStream(this.path, { end: MAX_HEADER_BYTES }).toArray()) as Buffer[],
      );
      const headerBytes = start.indexOf('\n') + 1;
      const { format, ...validators } = JSON.parse(start.toString('utf8', 0, headerBytes)) as Validators & {
        format: unknown;
      };
      if (format !== FORMAT) return undefined;
      const content = await readListFile(this.path, this.parse, headerBytes);
      return { content, validators, checkedAt: Math.round((await stat(this.path)).mtimeMs) };
    } catch {
      return undefined;
    }
  }

  /** Notes that the server still has the same content. */
  async confirm(): Promise<void> {
    await utimes(this.path, new Date(), new Date()).catch(() => undefined);
  }

  /** The old copy is replaced, in one step, only when the new one is whole and `accept` does not throw. */
  async replace(
    body: AsyncIterable<Buffer>,
    validators: Validators,
    accept: (content: T) => void,
  ): Promise<T> {
    const header = `${JSON.stringify({ format: FORMAT, ...validators })}\n`;
    const draft = `${this.path}.${randomBytes(6).toString('hex')}.tmp`;
    const file = await this.prepareFolder()
      .then(() => open(draft, 'wx', 0o600))
      .catch((error: unknown) =>
        Promise.reject(
          invalid(`cannot write to ${dirname(draft)}: ${describeError(error)}; choose another --cache-dir`),
        ),
      );
    try {
      // `check`, run as root, must leave a copy that the folder's owner can read.
      if (process.geteuid?.() === 0) {
        const { uid, gid } = await stat(dirname(draft));
        await file.chown(uid, gid).catch(() => undefined);
      }
      await file.appendFile(header);
      for await (const chunk of body) await file.appendFile(chunk);
      await file.sync();
      const content = await readListFile(draft, this.parse, Buffer.byteLength(header));
      accept(content);
      await file.close();
      await rename(draft, this.path);
      return content;
    } finally {
      await file.close();
      await rm(draft, { force: true });
    }
  }

  private async prepareFolder(): Promise<void> {
    const folder = dirname(this.path);
    await mkdir(folder, { recursive: true, mode: 0o700 });
    for (const name of await readdir(folder)) {
      const stats = name.startsWith(`${basename(this.path)}.`)
        ? await stat(join(folder, name)).catch(() => undefined)
        : undefined;
      if (stats && Date.now() - stats.mtimeMs > ABANDONED_MS) await rm(join(folder, name), { force: true });
    }
  }
}
