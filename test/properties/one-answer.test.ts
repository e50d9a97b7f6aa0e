// The proxy or the name server, `explain` and replay give the same answer, for generated settings and requests.
import { once } from 'node:events';
import fc from 'fast-check';
import { stringify } from 'smol-toml';
import { expect, onTestFinished, test } from 'vitest';
import { openSession } from '../../tests-acceptance/support/http2.js';
import { associate } from '../../tests-acceptance/support/udp.js';
import { mergeLayers } from '../../src/config/layers.js';
import { loadConfig } from '../../src/daemon/load-config.js';
import { ServingProcess } from '../../src/daemon/serving-process.js';
import { createJsonFormat } from '../../src/log/json-format.js';
import { readLogLine } from '../../src/log/log-reader.js';
import { Replay } from '../../src/log/replay.js';
import { textFormat } from '../../src/log/text-format.js';
import { Destination } from '../../src/net/destination.js';
import { NAME_SERVER, portOf, PROXY, TRANSPARENT } from '../../src/net/listener.js';
import { ListenerTable } from '../../src/net/listener-table.js';
import { explain } from '../../src/routing/explain.js';
import { modelOf } from '../../src/routing/model.js';
import { fromConfig } from '../config/support.js';
import { NXDOMAIN, recordsOf, scriptedServer } from '../dns/support.js';
import { udpClient } from '../server/dns/support.js';
import { dnsServer } from '../support/dns-server.js';
import { certificate, file, origin, upstream } from '../support/servers.js';
import { basic, dial, get } from '../support/wire.js';
import { helloTo } from '../wire/tls-hellos.js';

const RECORDS = {
  'a.test': ['127.0.0.1'],
  'www.a.test': ['127.0.0.2'],
  'b.test': ['127.0.0.2', '127.0.0.1'],
};
const HOSTS = [...Object.keys(RECORDS), 'unknown.test', '127.0.0.1', '127.0.0.2'];
const PROTOCOLS = ['connect', 'http', 'http2', 'socks4', 'socks5', 'udp', 'bind'];
const BALANCER = '127.0.0.8';
/**
 * The last one is only named, in a PROXY header. A balancer also makes `explain` look every name up, which it
 * would not do for the guard on loopback alone (docs/profiles.md).
 */
const CLIENTS = ['127.0.0.1', '127.0.0.9', '192.0.2.7'];

function arbitraries(sitePort, ports) {
  const few = (item, maxLength = 2) => fc.array(item, { maxLength, size: 'max' });
  const names = ['a.test', 'www.a.test', '*.test', 'hello.test', '127.0.0.1', '127.0.0.2', '127.0.0.0/8'];
  const name = fc.constantFrom(...names);
  const pattern = fc.constantFrom(...names, '*', `:${sitePort}`, `b.test:${sitePort}`);
  const audience = fc.constantFrom({}, { ports: [ports[1]] }, { clients: [CLIENTS[1]] }, { users: ['ann'] });
  const profile = fc.tuple(audience, fc.record({ block: few(pattern, 1), allow: few(pattern, 1) }));
  const route = fc.record(
    {
      match: pattern.map((each) => [each]),
      via: fc.constantFrom('direct', 'reject', 'hop'),
      profiles: fc.constantFrom(['one'], ['two']),
    },
    { requiredKeys: ['match', 'via'] },
  );
  const action = fc.constantFrom('allow', 'block');
  const settings = fc.record({
    block: few(pattern, 1),
    allow: few(pattern),
    list: few(name, 1),
    page: few(fc.record({ action, pattern, profile: fc.constantFrom(null, 'one') }), 1),
    profiles: fc.tuple(profile, profile),
    routes: few(route),
    hasBalancer: fc.boolean(),
  });
  const request = fc.record({
    protocol: fc.constantFrom(...PROTOCOLS),
    host: fc.constantFrom(...HOSTS),
    listener: fc.constantFrom(...ports),
    address: fc.constantFrom(...CLIENTS),
    logsIn: fc.boolean(),
    hello: fc.constantFrom(undefined, 'hello.test'),
  });
  return [settings, fc.array(request, { minLength: 12, maxLength: 12 })];
}

/** Leaves out what a protocol cannot say. */
function feasible({ protocol, address, logsIn, hello, ...request }, hasBalancer) {
  const isPlain = protocol !== 'udp' && protocol !== 'http2';
  return {
    ...request,
    protocol,
    address: isPlain && (hasBalancer || address !== CLIENTS[2]) ? address : CLIENTS[0],
    user: logsIn && protocol !== 'socks4' ? 'ann' : undefined,
    hello: protocol === 'connect' || protocol === 'socks5' ? hello : undefined,
  };
}

/** Makes the request so far that the proxy reports it. */
async function send({ protocol, host, listener, address, user, hello }, port, cert) {
  const [authority, login] = [`${host}:${port}`, user && [user, 'secret']];
  const fields = user ? [basic('ann:secret')] : [];
  if (protocol === 'http2') {
    const session = await openSession({ port: listener, cert });
    const { stream } = await session.connect(
      authority,
      Object.fromEntries(fields.map((each) => each.split(': '))),
    );
    return void stream.end('x');
  }
  const isRemote = address === CLIENTS[2];
  const wire = await dial({ port: listener, localAddress: isRemote ? BALANCER : address });
  if (isRemote) wire.send(`PROXY TCP4 ${address} 127.0.0.1 1 2\r\n`);
  if (protocol === 'http') return void wire.send(get(authority, '/', ...fields));
  if (protocol === 'udp') return (await associate(wire, login)).send(host, port, 'x');
  if (protocol === 'bind')
    return wire.socks5(host, port, login, 2).then((code) => code || wire.socket.resetAndDestroy());
  if (protocol === 'connect') await wire.connect(authority, ...fields);
  else await (protocol === 'socks4' ? wire.socks4(host, port) : wire.socks5(host, port, login));
  wire.send(hello ? helloTo(hello) : 'x');
}

function replayed(model, line: string) {
  const replay = new Replay(model);
  replay.add(readLogLine(line));
  expect([replay.requests, replay.unreadable]).toEqual([1, 0]);
  return replay;
}

async function configOf({ list = [], page = [], profiles = [], hasBalancer, ...keys }) {
  const { layers } = await fromConfig(
    stringify({
      ...{ ...keys, 'proxy-protocol': hasBalancer ? [BALANCER] : [] },
      'block-list': [file('list', list.join('\n'))],
      profiles: Object.fromEntries(
        profiles.map((parts, at) => [['one', 'two'][at], Object.assign({}, ...parts)]),
      ),
    }),
  );
  return loadConfig(mergeLayers({ ...layers, state: { given: { 'page-rules': page } } }), 'offline');
}

test('the proxy, explain and replay give the same answer', async () => {
  const [site, hop, dns] = await Promise.all([origin(), upstream('socks4'), dnsServer(RECORDS)]);
  const { cert, key } = certificate();
  const base = {
    ...{ listen: 'ann:secret@127.0.0.1:0', 'trust-client': CLIENTS, dns: [dns.authority], 'no-log': true },
    ...{ udp: true, 'socks-bind': true, 'check-sni': true, 'tls-cert': cert, 'tls-key': key },
    upstreams: { hop: { proxy: [hop.url] } },
  };
  const listeners = new ListenerTable();
  const serving = await ServingProcess.create(await configOf(base), { listeners, checkLogin: () => true });
  onTestFinished(() => serving.close(0));
  const wanted = { ...PROXY, endpoint: { host: '127.0.0.1', port: 0 } };
  const ports = (await serving.open([wanted, wanted])).map(portOf);
  const json = createJsonFormat();
  const seen = new Set();

  async function compare(request, model) {
    const reported = once(serving.server.events, 'request');
    await send(request, site.port, cert);
    const [event] = await reported;
    serving.server.cutOff();
    const rule = event.outcome === 'blocked' ? event.error.rule : undefined;
    seen.add(`${request.protocol} ${rule ? 'blocked' : 'allowed'}`);

    const { protocol, host, listener, address, user } = request;
    const client = { address, user, local: address !== CLIENTS[2] };
    const use = protocol === 'udp' || protocol === 'bind' ? protocol : 'tunnel';
    const ruleOf = async (name) => {
      const answer = await explain(model, Destination.of(name, site.port), { client, listener }, use);
      return answer.decision === 'blocked' ? answer.rule : undefined;
    };
    expect((await ruleOf(host)) ?? (event.serverName && (await ruleOf(event.serverName.host)))).toEqual(rule);

    expect(replayed(model, textFormat.request(event)).changed).toBe(0);
    expect(replayed(model, json.request(event))).toMatchObject({ changed: 0, undecided: 0 });
    // Replay finds the block by itself, in a line that says that all went well. No such line tells of a BIND.
    const passed = {
      ...event,
      outcome: 'ok',
      error: undefined,
      address: event.error?.address?.text ?? event.address,
    };
    if (use !== 'bind') expect(replayed(model, json.request(passed)).changed).toBe(rule ? 1 : 0);
  }

  const property = fc.asyncProperty(...arbitraries(site.port, ports), async (settings, requests) => {
    const config = await configOf({ ...base, ...settings });
    await serving.apply(config);
    const model = modelOf(config, listeners);
    for (const request of requests) await compare(feasible(request, settings.hasBalancer), model);
  });
  await fc.assert(property, { seed: 1, numRuns: 60, endOnFailure: true });
  expect(seen.size).toBe(2 * PROTOCOLS.length);
});

const NAMES = [
  ...HOSTS,
  'alias.test',
  'local.test',
  'localhost',
  'mask.icloud.com',
  '_dns.resolver.arpa',
  '.',
];

function answerTo({ name, type }) {
  if (name !== 'alias.test') return name in RECORDS ? recordsOf({ name, type }, RECORDS[name]) : NXDOMAIN;
  const { answers } = recordsOf({ name: 'www.a.test', type }, RECORDS['www.a.test']);
  return { answers: [{ name, type: 'CNAME', ttl: 60, data: 'www.a.test' }, ...answers] };
}

test('the name server, explain and replay give the same answer', async () => {
  const base = {
    ...{ 'serve-dns': ['127.0.0.1:0'], dns: [(await scriptedServer(answerTo)).authority], 'no-log': true },
    ...{ upstreams: { hop: { proxy: ['socks5://127.0.0.1:1'] } }, hosts: { 'local.test': '127.0.0.2' } },
  };
  const listeners = new ListenerTable([{ ...TRANSPARENT, endpoint: { host: '127.0.0.3', port: 443 } }]);
  const serving = await ServingProcess.create(await configOf(base), { listeners });
  onTestFinished(() => serving.close(0));
  const wanted = { ...NAME_SERVER, transport: 'udp', endpoint: { host: '127.0.0.1', port: 0 } };
  const ports = (await serving.open([wanted, wanted])).map(portOf);
  const askers = await Promise.all(
    ports.flatMap((listener) =>
      CLIENTS.slice(0, 2).map(async (address) => ({
        listener,
        address,
        ...(await udpClient(listener, address)),
      })),
    ),
  );
  const json = createJsonFormat();
  const seen = new Set();

  async function compare(name, { listener, address, ask }, model) {
    const [[event]] = await Promise.all([once(serving.server.events, 'request'), ask(name)]);
    const rule = event.outcome === 'blocked' ? event.error.rule : undefined;
    const isDiverted = event.query.source === 'route';
    seen.add(
      rule ? (/alias|resolves|reject|own DNS/.exec(event.error.message)?.[0] ?? 'name') : event.query.source,
    );

    const answer = await explain(model, Destination.ofName(name), {
      client: { address, local: true },
      listener,
    });
    expect(answer.decision === 'blocked' ? answer.rule : undefined).toEqual(rule);
    expect(answer.notes.some((note) => note.includes('transparent port'))).toBe(isDiverted);

    expect(replayed(model, textFormat.request(event)).changed).toBe(0);
    expect(replayed(model, json.request(event))).toMatchObject({ changed: 0, undecided: 0 });
    // Replay finds the block by itself, in the line that --report-only would write.
    const wouldBlock = rule && { rule: event.error.message.replace(/^blocked by |, as it resolves.*/g, '') };
    const passed = { ...event, outcome: 'ok', error: undefined, wouldBlock };
    const line = json.request({ ...passed, address: event.error?.address?.text ?? event.address });
    expect(replayed(model, line).changed).toBe(rule ? 1 : 0);
  }

  const [settings] = arbitraries(443, ports);
  const property = fc.asyncProperty(settings, fc.constantFrom(...askers), async (generated, asker) => {
    const config = await configOf({ ...base, ...generated });
    await serving.apply(config);
    const model = modelOf(config, listeners);
    for (const name of NAMES) await compare(name, asker, model);
  });
  await fc.assert(property, { seed: 1, numRuns: 100, endOnFailure: true });
  const [blocks, sources] = [
    ['name', 'alias', 'resolves', 'reject', 'own DNS'],
    ['upstream', 'cache', 'local', 'route'],
  ];
  expect(seen).toEqual(new Set([...blocks, ...sources]));
});
