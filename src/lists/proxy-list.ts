/** Gets a list of proxies, and says what came of it. */
import { stat } from 'node:fs/promises';
import { isUrl } from '../config/values.js';
import { describeError, invalid } from '../net/proxy-error.js';
import { readListFile } from './list-file.js';
import type { ListContext, LoadStatus } from './list-source.js';
import { counted } from './list-summary.js';
import type { ProxyList } from './proxy-list-parser.js';

export interface LoadedProxyList extends ProxyList, LoadStatus {
  /** The path or URL as it was given. It may hold secrets, so it is never shown. */
  readonly location: string;
  /** The location as it is shown. */
  readonly source: string;
}

export interface ProxyListSource extends Pick<LoadedProxyList, 'location' | 'source'> {
  /** The copy that is in force. Its members stay if no new ones can be had. */
  readonly previous: LoadedProxyList | undefined;
}

/** A provider may answer with status 200 and a text that names a host. That must not replace a working pool. */
function refuseNotice(list: ProxyList, lastGood: ProxyList | undefined): void {
  if (!list.mayBeNotice || !lastGood || lastGood.mayBeNotice) return;
  const known = new Set(lastGood.members.map(({ url }) => url));
  if (!list.members.some(({ url }) => known.has(url)))
    throw invalid(
      'it looks like a notice, not a list; if it is one, give each proxy a scheme and a port, and start any other text with #',
    );
}

export async function loadProxyList(list: ProxyListSource, context: ListContext): Promise<LoadedProxyList> {
  const { location, source, previous } = list;
  const { readProxyList: parse } = await import('./proxy-list-parser.js');
  if (isUrl(location)) {
    const { loadListUrl } = await import('./list-download.js');
    return {
      ...(await loadListUrl(list, { parse, checkDownload: refuseNotice }, context)),
      location,
      source,
    };
  }
  // A pipe can be read only once.
  if ((await stat(location)).isFIFO() && previous) return previous;
  try {
    const content = await readListFile(location, parse);
    refuseNotice(content, previous);
    return { ...content, location, source, loadedAt: Date.now(), problem: undefined };
  } catch (error) {
    if (!previous) throw error;
    return { ...previous, problem: describeError(error) };
  }
}

export function describeProxyList({ source, members, skipped, standsInFor }: LoadedProxyList): string {
  if (standsInFor) return `Proxy list ${source}: not here yet`;
  return `Proxy list ${source}: ${counted(members.length, 'proxy', 'proxies')}, ${counted(skipped, 'line')} skipped`;
}

export function proxyListWarnings(list: LoadedProxyList): string[] {
  const { source, problem, loadedAt, standsInFor, examples, warnings } = list;
  if (standsInFor) return [`warning: ${source}: ${problem ?? ''}; it will be tried again`];
  if (problem)
    return [`warning: ${source}: ${problem}; using the copy from ${new Date(loadedAt).toISOString()}`];
  return [
    ...examples.map(({ line, text, reason }) => `warning: ${source}:${line}: skipped ${text}: ${reason}`),
    ...warnings.map((warning) => `warning: ${source}: ${warning}`),
  ];
}
