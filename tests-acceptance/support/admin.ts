// A proxy with its admin port, and ways to ask that port.
import { once } from 'node:events';
import http from 'node:http';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished } from 'vitest';
import { PATIENTLY, proxy } from './leproxy.js';

/** Sends one request, and gives the answer before its body is read. Unlike `fetch`, it can set Host. */
export async function ask(
  url: string,
  options: http.RequestOptions = {},
  body?: string,
): Promise<http.IncomingMessage> {
  const request = http.request(url, { agent: false, ...options }).end(body);
  onTestFinished(() => void request.destroy());
  const [response] = await once(request, 'response');
  request.on('error', () => {});
  return response.on('error', () => {});
}

/** From `name{labels}` to its value. */
function parseMetrics(body: string): Record<string, number> {
  const samples = [...body.matchAll(/^(\w.*) (\S+)$/gm)];
  return Object.fromEntries(samples.map(([, name, value]) => [name, Number(value)]));
}

export async function withAdmin(args: string[] = [], { admin = ':0', ...options } = {}) {
  const run = await proxy([`--admin=${admin}`, ...args], options);
  const adminUrl = await run.adminUrl();
  const read = async (path) => text(await ask(adminUrl + path));
  const data = async () => JSON.parse(await read('/api/status'));
  const requests = () => data().then(({ totals }) => totals.allowed + totals.blocked + totals.failed);
  return Object.assign(run, {
    admin: adminUrl,
    read,
    code: async (path, request?) => (await ask(adminUrl + path, request)).statusCode,
    data,
    /** Sends JSON, and gives the status with the body, parsed if it is JSON. */
    async api(method, path, body?, headers = {}) {
      const json = typeof body === 'string' ? body : JSON.stringify(body);
      // Node frames no body of a DELETE by itself.
      const fields = { 'Content-Type': 'application/json', 'Content-Length': Buffer.byteLength(json ?? '') };
      const response = await ask(adminUrl + path, { method, headers: { ...fields, ...headers } }, json);
      const content = await text(response);
      const isJson = /json/.test(response.headers['content-type']);
      return { status: response.statusCode, body: isJson ? JSON.parse(content) : content };
    },
    /** Waits until so many requests are counted. A busy worker may report late. */
    counted: (count) => expect.poll(requests, PATIENTLY).toBe(count),
    metrics: async () => parseMetrics(await read('/metrics')),
  });
}
