/** Requests to the admin listener. */

export interface Problem {
  readonly error: string;
}

export const isProblem = (answer: object): answer is Problem => 'error' in answer;

/** The URL is relative, to work behind a reverse proxy. It leaves out a login in the address bar, which `fetch` refuses. */
export const urlOf = (path: string): URL => new URL(path, location.origin + location.pathname);

export const withQuery = (path: string, query: string | Record<string, string>): string =>
  `${path}?${new URLSearchParams(query)}`;

/** Long enough for a change that downloads a list. */
const TIMEOUT_MS = 180_000;

async function read<T>(response: Response): Promise<T | Problem> {
  const type = response.headers.get('Content-Type') ?? '';
  if (response.status === 401) return { error: 'a login is needed. Load the page again to log in.' };
  if (type.includes('json')) return (await response.json()) as T | Problem;
  // A reverse proxy may answer with a web page of its own.
  const text = type.startsWith('text/plain') ? (await response.text()).trim() : '';
  return { error: text || `the answer was ${response.status}` };
}

export async function request<T>(path: string, options?: RequestInit): Promise<T | Problem> {
  try {
    return await read<T>(await fetch(urlOf(path), { signal: AbortSignal.timeout(TIMEOUT_MS), ...options }));
  } catch {
    return { error: 'the proxy does not answer' };
  }
}

export function fetchJson<T>(path: string, query: string | Record<string, string>): Promise<T | Problem> {
  return request(withQuery(path, query));
}

/** The data of each server-sent event. `EventSource` would do this too, but hides the status of a refusal. */
export async function readEvents(response: Response, onData: (data: string) => void): Promise<void> {
  const reader = response.body?.pipeThrough(new TextDecoderStream()).getReader();
  let rest = '';
  for (let piece = await reader?.read(); piece && !piece.done; piece = await reader?.read()) {
    const events = (rest + piece.value).split('\n\n');
    rest = events.pop() ?? '';
    for (const event of events) if (event.startsWith('data: ')) onData(event.slice('data: '.length));
  }
}
