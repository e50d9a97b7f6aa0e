// Users, clients from elsewhere, TLS, UDP and worker processes, for the tests of who gets in.
import dgram from 'node:dgram';
import { on, once } from 'node:events';
import { readFileSync } from 'node:fs';
import tls from 'node:tls';
import { hashSync } from 'bcryptjs';
import { expect, onTestFinished } from 'vitest';
import { counted, dial, ipv4, port16, Wire } from '../../test/support/wire.js';

export const PATIENTLY = { timeout: 30_000, interval: 20 };

export const usersText = (passwords: Record<string, string>, cost = 4) =>
  Object.entries(passwords)
    .map(([user, password]) => `${user}:${hashSync(password, cost)}\n`)
    .join('');

export const BALANCER = '127.0.0.2';
/** Believes headers from `BALANCER`, and lets the clients in them reach the test's servers. */
export const BEHIND_BALANCER = [`--proxy-protocol=${BALANCER}`, '--allow=127.0.0.1'];

export const dialFrom = (localAddress: string, port: number) => dial({ port, localAddress });

export function proxyHeader(client: string) {
  return client.includes(':')
    ? `PROXY TCP6 ${client} ::1 50000 8080\r\n`
    : `PROXY TCP4 ${client} 127.0.0.1 50000 8080\r\n`;
}

/** A connection that a load balancer passes on from `client`. */
export async function dialAs(client: string, port: number) {
  return (await dialFrom(BALANCER, port)).send(proxyHeader(client));
}

/** Starts TLS on a connection, trusting only the certificate at `certPath`. */
export async function secure({ socket }: Wire, certPath: string, options: tls.ConnectionOptions = {}) {
  socket.removeAllListeners('data');
  const secured = tls.connect({ socket, servername: 'localhost', ca: readFileSync(certPath), ...options });
  onTestFinished(() => void secured.destroy());
  await once(secured, 'secureConnect');
  return new Wire(secured);
}

/** A UDP socket whose datagrams are latin1 strings. `seen` has all that came. */
export async function udpPeer(host = '127.0.0.1') {
  const socket = dgram.createSocket(host.includes(':') ? 'udp6' : 'udp4');
  onTestFinished(() => void socket.close());
  await once(socket.bind(0, host), 'listening');
  const seen: string[] = [];
  const arrivals = on(socket, 'message');
  socket.on('message', (bytes) => seen.push(bytes.toString('latin1')));
  return {
    socket,
    seen,
    port: socket.address().port,
    send: (text, { port, address = '127.0.0.1' }) =>
      new Promise((resolve) => socket.send(Buffer.from(text, 'latin1'), port, address, resolve)),
    async next() {
      const [bytes, from] = (await arrivals.next()).value;
      return { text: bytes.toString('latin1'), from };
    },
  };
}

export async function udpEcho(host?: string) {
  const peer = await udpPeer(host);
  peer.socket.on('message', (bytes, from) => peer.socket.send(bytes, from.port, from.address));
  return peer;
}

export function datagram(host: string, port: number, payload: string) {
  const place = /^[\d.]+$/.test(host) ? `\x01${ipv4(host)}` : `\x03${counted(host)}`;
  return `\0\0\0${place}${port16(port)}${payload}`;
}

export const UDP_ASSOCIATE = 3;

export async function associate(wire: Wire, login?: string[]) {
  expect(await wire.socks5('0.0.0.0', 0, login, UDP_ASSOCIATE)).toBe(0);
  const client = await udpPeer();
  const relay = { address: wire.lastMessage.host, port: wire.lastMessage.port };
  const send = (host, port, payload) => client.send(datagram(host, port, payload), relay);
  return {
    wire,
    client,
    relay,
    send,
    /** Sends to an echo server on 127.0.0.1, and expects that the next datagram to come is its answer. */
    async roundTrip({ port }, payload = 'ping') {
      await send('127.0.0.1', port, payload);
      expect((await client.next()).text).toBe(datagram('127.0.0.1', port, payload));
    },
  };
}

function procFile(pid: number, name: string) {
  try {
    return readFileSync(`/proc/${pid}/${name}`, 'latin1');
  } catch {
    return '';
  }
}

/** The letter that the kernel gives a process, or nothing once it has ended. */
export const stateOf = (pid: number) => /\) ([^Z]) /.exec(procFile(pid, 'stat'))?.[1];

/** Only those past their exec: to stop one before it would hold up the main process too. */
export function workersOf({ child: { pid } }): number[] {
  const children = procFile(pid, `task/${pid}/children`).match(/\d+/g) ?? [];
  return children.map(Number).filter((each) => procFile(each, 'environ').includes('LEPROXY_ROLE=worker'));
}

/** Holds the other workers still, so that `worker` takes every connection that `work` opens. */
export async function through<T>(run, worker: number, work: () => Promise<T>) {
  const others = workersOf(run).filter((pid) => pid !== worker);
  const resume = () => others.filter(stateOf).forEach((pid) => process.kill(pid, 'SIGCONT'));
  onTestFinished(resume);
  for (const pid of others) process.kill(pid, 'SIGSTOP');
  await expect.poll(() => others.every((pid) => stateOf(pid) === 'T'), PATIENTLY).toBe(true);
  return work().finally(resume);
}

export async function throughEach<T>(run, work: () => Promise<T>) {
  const results: T[] = [];
  for (const worker of workersOf(run)) results.push(await through(run, worker, work));
  return results;
}

/** Kills workers, and gives the new ones. */
export async function replaceWorkers(run, victims: number[]) {
  const before = workersOf(run);
  const fresh = () => workersOf(run).filter((pid) => !before.includes(pid));
  for (const pid of victims) process.kill(pid, 'SIGKILL');
  await expect.poll(fresh, PATIENTLY).toHaveLength(victims.length);
  return fresh();
}

/** The outcome of connecting: 'accepted', or the error's code. */
export const knock = (target) =>
  dial(target).then(
    ({ socket }) => socket.destroy() && 'accepted',
    (error) => error.code,
  );
