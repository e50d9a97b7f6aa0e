import { createHash } from 'node:crypto';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import { parseAddress } from '../net/address.js';
import { splitAuthority } from '../net/destination.js';
import { ProxyError } from '../net/proxy-error.js';
import html from './page/index.html?embed';
import script from './page/main.ts?embed';
import style from './page/style.css?embed';
import type { Explanation, Status } from './status.js';

export interface AdminSource {
  isHealthy(): boolean;
  needsLogin(): boolean;
  checkLogin(authorization: string | undefined, address: string | undefined): Promise<boolean>;
  status(): Promise<Status>;
  metrics(): Promise<string>;
  explain(destination: string): Promise<Explanation>;
}

const MAX_CONNECTIONS = 128;
const MAX_VIEWERS = 32;
const UPDATE_MS = 1000;
const REQUEST_TIMEOUT_MS = 10_000;
/** A viewer that has taken no update for this long is dropped. */
const STALL_MS = 30_000;
const TEXT = 'text/plain; charset=utf-8';
const JSON_TYPE = 'application/json; charset=utf-8';

const PAGE = html
  .replace('<!-- style -->', () => `<style>${style}</style>`)
  .replace('<!-- script -->', () => `<script>${script}</script>`);
const allow = (source: string): string => `'sha256-${createHash('sha256').update(source).digest('base64')}'`;
const HEADERS = {
  'Content-Security-Policy':
    `default-src 'none'; script-src ${allow(script)}; style-src ${allow(style)}; connect-src 'self'; img-src data:; ` +
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'",
  'Cache-Control': 'no-store',
  'Cross-Origin-Resource-Policy': 'same-origin',
  'Referrer-Policy': 'no-referrer',
  'X-Content-Type-Options': 'nosniff',
};

function answer(response: ServerResponse, status: number, type: string, body: string, fields = {}): void {
  response
    .writeHead(status, {
      ...HEADERS,
      ...fields,
      'Content-Type': type,
      'Content-Length': Buffer.byteLength(body),
    })
    .end(body);
}

/** Any other name could be one that a web page has pointed at this machine (DNS rebinding). */
function isSafeHost(field: string | undefined): boolean {
  const host = splitAuthority(field ?? '')?.host.toLowerCase() ?? '';
  return host === 'localhost' || parseAddress(host.replace(/^\[(.*)\]$/, '$1')) !== undefined;
}

/** Sends the status to all viewers every second. One that has not taken the last update misses the next. */
function createBroadcast(source: AdminSource): (response: ServerResponse) => void {
  const viewers = new Set<ServerResponse>();
  let timer: NodeJS.Timeout | undefined;

  async function update(targets: Iterable<ServerResponse>): Promise<void> {
    const event = Buffer.from(`data: ${JSON.stringify(await source.status())}\n\n`);
    for (const viewer of targets) if (!viewer.writableNeedDrain && !viewer.destroyed) viewer.write(event);
  }

  return (response) => {
    if (viewers.size >= MAX_VIEWERS) return answer(response, 503, TEXT, 'too many viewers\n');
    response.writeHead(200, { ...HEADERS, 'Content-Type': 'text/event-stream' });
    if (response.req.method === 'HEAD') return void response.end();
    viewers.add(response);
    timer ??= setInterval(() => void update(viewers), UPDATE_MS);
    response.on('close', () => {
      viewers.delete(response);
      if (viewers.size > 0) return;
      clearInterval(timer);
      timer = undefined;
    });
    void update([response]);
  };
}

/** The admin listener. It only reads. */
export function createAdminServer(source: AdminSource): Server {
  const addViewer = createBroadcast(source);

  async function route(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const [, path, query] = /^([^?]*)(.*)$/.exec(request.url ?? '') ?? [];
    if (request.method !== 'GET' && request.method !== 'HEAD')
      return answer(response, 405, TEXT, 'this port only reads\n', { Allow: 'GET, HEAD' });
    if (path === '/healthz')
      return source.isHealthy()
        ? answer(response, 200, TEXT, 'ok\n')
        : answer(response, 503, TEXT, 'not accepting connections\n');
    if (!source.needsLogin()) {
      if (!isSafeHost(request.headers.host))
        return answer(response, 403, TEXT, 'use localhost or an IP address, or give --admin a login\n');
    } else if (!(await source.checkLogin(request.headers.authorization, request.socket.remoteAddress))) {
      return answer(response, 401, TEXT, 'a login is required\n', {
        'WWW-Authenticate': 'Basic realm="LeProxy status", charset="UTF-8"',
      });
    }
    if (path === '/') return answer(response, 200, 'text/html; charset=utf-8', PAGE);
    if (request.headers['sec-fetch-site'] === 'cross-site')
      return answer(response, 403, TEXT, 'other sites may not ask\n');
    if (path === '/metrics')
      return answer(response, 200, 'text/plain; version=0.0.4; charset=utf-8', await source.metrics());
    if (path === '/api/status')
      return answer(response, 200, JSON_TYPE, JSON.stringify(await source.status()));
    if (path === '/api/events') return addViewer(response);
    if (path !== '/api/explain') return answer(response, 404, TEXT, 'not found\n');
    answer(
      response,
      200,
      JSON_TYPE,
      JSON.stringify(await source.explain(new URLSearchParams(query).get('destination') ?? '')),
    );
  }

  const timeouts = {
    headersTimeout: REQUEST_TIMEOUT_MS,
    requestTimeout: REQUEST_TIMEOUT_MS,
    connectionsCheckingInterval: REQUEST_TIMEOUT_MS / 5,
  };
  const server = createServer(timeouts, (request, response) => {
    route(request, response).catch((error: unknown) => {
      const known = error instanceof ProxyError ? error : undefined;
      answer(
        response,
        known?.kind === 'invalid' ? 400 : 503,
        JSON_TYPE,
        JSON.stringify({ error: known?.message ?? 'not available' }),
      );
    });
  });
  server.maxConnections = MAX_CONNECTIONS;
  return server.setTimeout(STALL_MS);
}
