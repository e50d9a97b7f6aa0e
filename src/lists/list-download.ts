/** Fetches a list of any kind from a URL, and keeps a copy to fall back on. */
import { describeError, invalid } from '../net/proxy-error.js';
import { httpGet, type HttpResponse } from './http-get.js';
import { type CachedCopy, defaultCacheDir, ListCache } from './list-cache.js';
import { refuseOversize } from './list-file.js';
import type { ContentParser, ListContext, LoadStatus } from './list-source.js';

const LIMITS = { silenceMs: Infinity, totalMs: 5 * 60_000 };
/** With a good copy at hand, a server that is down or slow must not hold up the start for long. */
const LIMITS_WITH_COPY = { silenceMs: 5000, totalMs: 20_000 };
const PROGRESS_MS = 100;

export interface ListUrl<T> {
  /** The URL, which may hold secrets. */
  readonly location: string;
  /** The URL as it is shown. */
  readonly source: string;
  /** What was loaded from it before. It is used if both the server and the cache fail. */
  readonly previous: (T & LoadStatus) | undefined;
}

async function* withProgress(
  { headers, body }: HttpResponse,
  source: string,
  progress: ListContext['progress'],
): AsyncGenerator<Buffer> {
  const total = Number(headers['content-length'] ?? 0);
  const kib = (bytes: number): string => Math.round(bytes / 1024).toLocaleString('en');
  let [received, shownAt] = [0, -Infinity];
  refuseOversize(total);
  for await (const chunk of body) {
    refuseOversize((received += chunk.length));
    if (performance.now() - shownAt > PROGRESS_MS) {
      shownAt = performance.now();
      progress?.(`Fetching ${kib(received)}${total ? ` of ${kib(total)}` : ''} KiB from ${source}`);
    }
    yield chunk;
  }
}

function requestList(
  url: URL,
  copy: CachedCopy<unknown> | undefined,
  context: ListContext,
): Promise<HttpResponse> {
  const { etag, lastModified } = copy?.validators ?? {};
  const { silenceMs, totalMs } =
    context.limits ?? (copy && context.mode === 'start' ? LIMITS_WITH_COPY : LIMITS);
  return httpGet(url, {
    connector: context.connector,
    headers: {
      'User-Agent': `leproxy/${LEPROXY_VERSION}`,
      'Accept-Encoding': url.pathname.endsWith('.gz') ? 'identity' : 'gzip',
      ...(etag && { 'If-None-Match': etag }),
      ...(lastModified && { 'If-Modified-Since': lastModified }),
    },
    silenceMs: Math.min(context.connectTimeout, silenceMs),
    signal: AbortSignal.timeout(totalMs),
  });
}

/** Throws only if the download fails and there is no earlier copy. */
export async function loadListUrl<T extends object>(
  { location, source, previous }: ListUrl<T>,
  parser: ContentParser<T>,
  context: ListContext,
): Promise<T & LoadStatus> {
  if (previous && context.mode === 'offline') return previous;
  const cache = new ListCache(context.cacheDir ?? defaultCacheDir(), location, parser.parse);
  const copy = await cache.read();
  const fallback = copy ? { ...copy.content, loadedAt: copy.checkedAt, problem: undefined } : previous;
  if (fallback && context.mode === 'offline') return fallback;

  async function download(): Promise<T> {
    const response = await requestList(new URL(location), copy, context);
    const { status, headers } = response;
    try {
      if (status === 304 && copy) return await cache.confirm().then(() => copy.content);
      if (status !== 200) throw invalid(`the server answered with status ${status}`);
      return await cache.replace(
        withProgress(response, source, context.progress),
        { etag: headers.etag, lastModified: headers['last-modified'] },
        (content) => parser.checkDownload(content, fallback),
      );
    } finally {
      response.close();
      context.progress?.('');
    }
  }

  try {
    return { ...(await download()), loadedAt: Date.now(), problem: undefined };
  } catch (error) {
    if (!fallback) throw error;
    return { ...fallback, problem: describeError(error) };
  }
}
