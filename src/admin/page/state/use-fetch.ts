import { useEffect, useState } from 'preact/hooks';
import { isProblem, request } from '../api.js';
import { connection } from './status.js';

export interface Fetched<T> {
  /** The last good answer for this path. */
  readonly data: T | undefined;
  /** The last good answer for any path, to show until the new one has come. */
  readonly previous: T | undefined;
  /** Why the last try failed. */
  readonly error: string | undefined;
  readonly isLoading: boolean;
}

interface Answer<T> {
  readonly path?: string;
  readonly data?: T | undefined;
  readonly previous?: T | undefined;
  readonly error?: string;
}

const mounted = new Set<() => Promise<void>>();

export async function fetchAllAgain(): Promise<void> {
  await Promise.all([...mounted].map((load) => load()));
}

/** What could not be fetched while the proxy was away, or has changed with its restart, is then made up for. */
export function fetchAgainOnReturn(): void {
  let wasAway = false;
  connection.subscribe(() => {
    const isAway = connection.value !== 'open';
    if (wasAway && !isAway) void fetchAllAgain();
    wasAway = isAway;
  });
}

/** Fetches a route, and again after each change and every `everyMs`. With `null` it fetches nothing. */
export function useFetch<T extends object>(path: string | null, everyMs?: number): Fetched<T> {
  const [answer, setAnswer] = useState<Answer<T>>({});

  useEffect(() => {
    if (path === null) return setAnswer({});
    let [lastAsked, timer] = [0, 0];
    const loadLater = (): void => {
      if (everyMs) timer = setTimeout(() => (document.hidden ? loadLater() : void load()), everyMs);
    };
    const load = async (): Promise<void> => {
      clearTimeout(timer);
      const asked = ++lastAsked;
      const got = await request<T>(path);
      if (asked !== lastAsked) return;
      setAnswer((old) =>
        isProblem(got)
          ? { ...old, path, data: old.path === path ? old.data : undefined, error: got.error }
          : { path, data: got, previous: got },
      );
      if (connection.value !== 'needs-login') loadLater();
    };
    mounted.add(load);
    void load();
    return () => {
      mounted.delete(load);
      clearTimeout(timer);
      lastAsked++;
    };
  }, [path, everyMs]);

  const own = answer.path === path ? answer : undefined;
  return { data: own?.data, previous: answer.previous, error: own?.error, isLoading: path !== null && !own };
}
