/** The server's status, which comes every second. */
import type { Status } from '../../../stats/status.js';
import { readEvents, urlOf } from '../api.js';
import { showTimesIn } from '../format.js';
import { Store, useStore } from './store.js';

const RETRY_MS = 2000;
/** Updates come every second, so a longer silence is a dead link. */
const SILENCE_MS = 10_000;

export type Connection = 'opening' | 'open' | 'lost' | 'needs-login' | 'refused';

export const latestStatus = new Store<Status | undefined>(undefined);
export const connection = new Store<Connection>('opening');

let stream: AbortController | undefined;
let timer: number | undefined;
let waiting: (() => void)[] = [];

function after(ms: number, action: () => void): void {
  clearTimeout(timer);
  timer = setTimeout(action, ms);
}

function settle(state: Connection): void {
  connection.set(state);
  for (const resolve of waiting) resolve();
  waiting = [];
}

function stop(state: Connection): void {
  stream?.abort();
  clearTimeout(timer);
  settle(state);
  // Each try would bring up the browser's login box, or count as a wrong login.
  if (state !== 'needs-login') after(RETRY_MS, connect);
}

function onData(data: string): void {
  const status = JSON.parse(data) as Status;
  // Another version of the proxy serves another page.
  if (latestStatus.value && latestStatus.value.version !== status.version) return location.reload();
  after(SILENCE_MS, () => stop('lost'));
  showTimesIn(status.timezone);
  latestStatus.set(status);
  settle('open');
}

/** Gives the reason why the stream ended. */
async function listen(signal: AbortSignal): Promise<Connection> {
  try {
    const response = await fetch(urlOf('api/events'), { signal });
    if (response.status === 401) return 'needs-login';
    if (response.status === 403) return 'refused';
    if (response.ok) await readEvents(response, (data) => signal.aborted || onData(data));
    return 'lost';
  } catch {
    return 'lost';
  }
}

/** The stream is open only while the page is visible. A browser allows a host only a few connections. */
function connect(): void {
  stream?.abort();
  clearTimeout(timer);
  if (document.hidden && stream) return settle(connection.value);
  stream = new AbortController();
  const { signal } = stream;
  after(SILENCE_MS, () => stop('lost'));
  void listen(signal).then((state) => signal.aborted || stop(state));
}

export function followStatus(): void {
  document.addEventListener('visibilitychange', () => connection.value === 'needs-login' || connect());
  connect();
}

/** A new stream begins with a fresh status, so a change shows at once. */
export function refreshStatus(): Promise<void> {
  return new Promise((resolve) => {
    waiting.push(resolve);
    connect();
  });
}

/** For the handlers of a view. No view is shown before the first status has come. */
export function currentStatus(): Status {
  if (!latestStatus.value) throw new Error('no status has come yet');
  return latestStatus.value;
}

export function useStatus(): Status {
  useStore(latestStatus);
  return currentStatus();
}
