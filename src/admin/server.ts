/** The admin listener: its limits, its guards, and the way to each route. */
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import { ProxyError } from '../net/proxy-error.js';
import { conceal, concealedJson, labelInJson } from '../net/secrets.js';
import { UsageError } from '../net/usage-error.js';
import { MAX_DAYS } from '../stats/history.js';
import type { Status } from '../stats/status.js';
import { answer, answerJson, answerText, COMMON_FIELDS, HttpError } from './answers.js';
import { Broadcast } from './broadcast.js';
import { readBody } from './change-body.js';
import { limitConnections } from './connection-limit.js';
import { checkChange, hasSafeHost, isFromOtherSite } from './guards.js';
import { LongAnswers } from './long-answers.js';
import { buildPage } from './page-html.js';
import { type LogChange, paramsOf, type Route, routesAt, wholeNumber } from './routes.js';
import { VIEWS } from './views.js';

export interface AdminSource {
  isHealthy(): boolean;
  needsLogin(): boolean;
  checkLogin(authorization: string | undefined, address: string | undefined): Promise<boolean>;
  status(): Promise<Status>;
  metrics(): Promise<string>;
  /** A `HistoryReport` as JSON, in pieces. */
  history(days: number): Promise<Iterator<string>>;
  /** Gives the function that logs changes as made from this address. */
  logFor(address: string | undefined): LogChange;
  readonly routes: readonly Route[];
  /** Whether `--admin-edit` was given. */
  readonly isEditable: boolean;
}

const MAX_CONNECTIONS = 128;
const MAX_VIEWERS = 32;
const REQUEST_TIMEOUT_MS = 10_000;
/** A viewer that has read nothing for this long is dropped. Node may take twice as long to notice. */
const STALL_MS = 30_000;
const DEFAULT_DAYS = 30;
const CHALLENGE = { 'WWW-Authenticate': 'Basic realm="LeProxy status", charset="UTF-8"' };

function streamEvents(broadcast: Broadcast, response: ServerResponse): void {
  if (broadcast.size >= MAX_VIEWERS) return answerText(response, 503, 'too many viewers');
  // The last field keeps nginx from holding events back.
  response.writeHead(200, {
    ...COMMON_FIELDS,
    'Content-Type': 'text/event-stream',
    'X-Accel-Buffering': 'no',
  });
  // No `close` event would come for a viewer that has left already, or that waits behind a pipelined answer.
  if (response.req.method === 'HEAD' || !response.socket?.writable) return void response.end();
  broadcast.add(response.on('close', () => broadcast.remove(response)));
}

function answerError(response: ServerResponse, error: unknown): void {
  if (error instanceof HttpError) return answerJson(response, error.status, { error: error.message });
  if (error instanceof UsageError) return answerJson(response, 400, { error: error.message });
  const known = error instanceof ProxyError ? error : undefined;
  answerJson(response, known?.kind === 'invalid' ? 400 : 503, { error: known?.message ?? 'not available' });
}

export function createAdminServer(source: AdminSource): Server {
  const { isEditable } = source;
  const routes = source.routes.filter(({ method }) => isEditable || method === 'GET');
  const broadcast = new Broadcast(() => source.status());
  const longAnswers = new LongAnswers();
  const page = buildPage();

  /** The answers that are not one piece of JSON. */
  async function read(path: string, query: URLSearchParams, response: ServerResponse): Promise<void> {
    if (path === '/api/events') return streamEvents(broadcast, response);
    if (VIEWS.some((view) => path === `/${view.path}`))
      return answer(response, 200, 'text/html; charset=utf-8', page.html, {
        'Content-Security-Policy': page.policy,
      });
    if (path === `/${page.script.name}`)
      return answer(response, 200, 'text/javascript; charset=utf-8', page.script.code, {
        'Cache-Control': 'private, max-age=31536000, immutable',
      });
    if (path === '/metrics')
      return answer(response, 200, 'text/plain; version=0.0.4; charset=utf-8', await source.metrics());
    if (path === '/api/history') {
      const days = Math.min(MAX_DAYS, wholeNumber(query, 'days', 1) ?? DEFAULT_DAYS);
      return longAnswers.send(response, () => source.history(days));
    }
    return answerText(response, 404, 'not found');
  }

  /** The page asks about a person by what it was shown, and that may be a label. */
  async function revealPerson(query: URLSearchParams): Promise<void> {
    for (const key of ['user', 'client']) {
      const shown = query.get(key);
      if (!shown || !labelInJson(JSON.stringify(shown))) continue;
      const { people, devices } = await source.status();
      const names = [
        ...people.flatMap(({ user, addresses }) => [user, ...addresses]),
        ...devices.flatMap(({ user, client }) => [user, client]),
      ];
      query.set(key, names.find((name) => name && conceal(name) === shown) ?? shown);
    }
  }

  async function serve(
    route: Route,
    path: string,
    query: URLSearchParams,
    response: ServerResponse,
  ): Promise<void> {
    const { headers, socket } = response.req;
    const arrival = { host: headers.host, localAddress: socket.localAddress };
    await revealPerson(query);
    const reading = { params: paramsOf(route, path), query, arrival };
    const toJson = route.isForClients ? JSON.stringify : concealedJson;
    if (route.method === 'GET') return answerJson(response, 200, await route.read(reading), toJson);
    checkChange(response.req);
    const log = source.logFor(socket.remoteAddress);
    const body = await readBody(response.req, route.maxBodyBytes);
    // The page sends back what it was shown, and a label must not be stored in place of a name.
    const label = labelInJson(body);
    if (label) throw new HttpError(400, `${label} stands for a hidden value; type the value itself`);
    // A change has limits of its own, and the download of a list may take longer than a viewer may stall.
    socket.setTimeout(0);
    const result = await route.change({ ...reading, body, log }).finally(() => socket.setTimeout(STALL_MS));
    answerJson(response, ...result, toJson);
  }

  async function route(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const { method = '', headers, socket, url = '' } = request;
    const [, path = '', query] = /^([^?]*)(.*)$/.exec(url) ?? [];
    const say = (status: number, text: string, fields = {}): void =>
      answerText(response, status, text, fields);

    const atPath = routesAt(routes, path);
    const found = atPath.find((each) => each.method === (method === 'HEAD' ? 'GET' : method));
    if (method !== 'GET' && method !== 'HEAD' && !found) {
      const why = isEditable
        ? 'this path takes other methods'
        : 'this port only reads; changes need --admin-edit';
      const methods = new Set(['GET', 'HEAD', ...atPath.map((each) => each.method)]);
      return say(405, why, { Allow: [...methods].join(', ') });
    }
    if (path === '/healthz')
      return source.isHealthy() ? say(200, 'ok') : say(503, 'not accepting connections');
    if (path === '/livez') return say(200, 'ok');
    if (isFromOtherSite(request)) return say(403, 'other sites may not ask');
    if (!source.needsLogin()) {
      if (!hasSafeHost(request)) return say(403, 'use localhost or an IP address, or give --admin a login');
    } else if (!(await source.checkLogin(headers.authorization, socket.remoteAddress))) {
      return say(401, 'a login is required', CHALLENGE);
    }
    const parsed = new URLSearchParams(query);
    return found ? serve(found, path, parsed, response) : read(path, parsed, response);
  }

  const timeouts = {
    headersTimeout: REQUEST_TIMEOUT_MS,
    requestTimeout: REQUEST_TIMEOUT_MS,
    connectionsCheckingInterval: REQUEST_TIMEOUT_MS / 5,
  };
  const server = createServer(timeouts, (request, response) => {
    route(request, response).catch((error: unknown) => answerError(response, error));
  });
  limitConnections(server, MAX_CONNECTIONS);
  return server.setTimeout(STALL_MS);
}
