import type { IncomingMessage } from 'node:http';
import { describeError, errorCode, invalid } from '../../net/proxy-error.js';
import type { List } from '../../rules/list-parser.js';
import { refuseOversize } from '../../rules/list-reader.js';
import { httpGet } from './http-get.js';
import { type Copy, defaultCacheDir, ListCache } from './list-cache.js';
import type { ListContext, ListSource, LoadedList } from './load-lists.js';

const TIME_LIMIT_MS = 5 * 60_000;
/** With a good copy at hand, a server that is down must not hold up the start for long. */
const PATIENCE_WITH_COPY_MS = 5000;
const PROGRESS_MS = 100;

async function* metered(
  response: IncomingMessage,
  source: string,
  context: ListContext,
): AsyncGenerator<Buffer> {
  const total = Number(response.headers['content-length'] ?? 0);
  const kib = (bytes: number): string => Math.round(bytes / 1024).toLocaleString('en');
  let [received, shownAt] = [0, -Infinity];
  refuseOversize(total);
  try {
    for await (const chunk of response as AsyncIterable<Buffer>) {
      refuseOversize((received += chunk.length));
      if (performance.now() - shownAt > PROGRESS_MS) {
        shownAt = performance.now();
        context.progress?.(`Fetching ${kib(received)}${total ? ` of ${kib(total)}` : ''} KiB from ${source}`);
      }
      yield chunk;
    }
  } catch (error) {
    throw errorCode(error) === 'ECONNRESET' ? invalid('the download was cut short') : error;
  }
}

function refuseJunk(list: List, copy: Copy | undefined): void {
  if (list.entries + list.exceptions > 0) return;
  if (list.skipped > 0) throw invalid('the server sent something that is not a list');
  if (copy && copy.list.entries + copy.list.exceptions > 0) throw invalid('the server sent an empty list');
}

async function download(
  { location, source }: ListSource,
  cache: ListCache,
  copy: Copy | undefined,
  context: ListContext,
): Promise<List> {
  const url = new URL(location);
  const { etag, lastModified } = copy?.validators ?? {};
  const headers = {
    'User-Agent': `leproxy/${LEPROXY_VERSION}`,
    'Accept-Encoding': url.pathname.endsWith('.gz') ? 'identity' : 'gzip',
    ...(etag && { 'If-None-Match': etag }),
    ...(lastModified && { 'If-Modified-Since': lastModified }),
  };
  const patienceMs = Math.min(
    context.connectTimeout,
    copy && context.mode === 'start' ? PATIENCE_WITH_COPY_MS : Infinity,
  );
  const response = await httpGet(url, {
    connector: context.connector,
    headers,
    patienceMs,
    signal: AbortSignal.timeout(TIME_LIMIT_MS),
  });
  try {
    if (response.statusCode === 304 && copy) return await cache.confirm().then(() => copy.list);
    if (response.statusCode !== 200)
      throw invalid(`the server answered with status ${response.statusCode ?? 0}`);
    const validators = { etag: response.headers.etag, lastModified: response.headers['last-modified'] };
    return await cache.replace(metered(response, source, context), validators, (list) =>
      refuseJunk(list, copy),
    );
  } finally {
    response.destroy();
    context.progress?.('');
  }
}

/** Fetches a list, and falls back on the last good copy. */
export async function loadListUrl(source: ListSource, context: ListContext): Promise<LoadedList> {
  const cache = new ListCache(
    context.cacheDir ?? defaultCacheDir(),
    source.location,
    source.kind,
    source.source,
  );
  const copy = await cache.read();
  if (copy && context.mode === 'offline')
    return { ...copy.list, location: source.location, loadedAt: copy.checkedAt, problem: undefined };
  try {
    return {
      ...(await download(source, cache, copy, context)),
      location: source.location,
      loadedAt: Date.now(),
      problem: undefined,
    };
  } catch (error) {
    const fallback = copy
      ? { ...copy.list, location: source.location, loadedAt: copy.checkedAt }
      : source.previous;
    if (!fallback) throw error;
    return { ...fallback, problem: describeError(error) };
  }
}
