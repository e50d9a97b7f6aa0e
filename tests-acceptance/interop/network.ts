// Two hosts on a link of their own, in network namespaces. No packet can leave them.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { file, folder, listen } from '../../test/support/servers.js';
import { dial } from '../../test/support/wire.js';
import { tool } from '../support/leproxy.js';

export const MACHINE = { 4: '192.0.2.10', 6: '2001:db8::10' };
export const VISITOR = { 4: '192.0.2.20', 6: '2001:db8::20' };

const BRIDGE = `
  const net = require('net'), [from, to] = JSON.parse(process.argv[1]), options = { allowHalfOpen: true };
  net.createServer(options, (near) => {
    const far = net.connect({ ...to, ...options }).on('error', () => near.destroy());
    near.on('error', () => far.destroy()).pipe(far).pipe(near);
  }).listen(from, () => console.log('ready'));`;

/** Starts a program that prints a line when it is ready. */
async function background([program, ...args]: string[]) {
  const child = spawn(program, args, { stdio: ['pipe', 'pipe', 'inherit'] });
  onTestFinished(() => void child.kill('SIGKILL'));
  const [first] = await Promise.race([once(child.stdout, 'data'), once(child, 'close')]);
  if (!Buffer.isBuffer(first)) throw new Error(`${program} ended with ${first}`);
  return child.pid;
}

export async function createHost(unshare: string[]) {
  const pid = await background([...unshare, '--net', '--mount', 'sh', '-c', 'echo ready; exec cat']);
  const prefix = ['nsenter', `--target=${pid}`, '--user', '--net', '--mount', '--preserve-credentials'];
  const bridge = (from, to) =>
    background([...prefix, process.execPath, '-e', BRIDGE, JSON.stringify([from, to])]);
  return {
    pid,
    /** Runs a program on this host. */
    prefix,
    run: (...words: string[]) => tool(prefix[0], [...prefix.slice(1), ...words]),
    /** Gives a function that connects from this host. The test reaches in over a Unix socket. */
    async dialler(host: string, port: number) {
      const path = join(folder(), 'in.sock');
      await bridge({ path }, { host, port });
      return () => dial(path);
    },
    /** Makes a server of the test's a service of this host. */
    async serve(server, host: string, port: number) {
      const path = join(folder(), 'out.sock');
      await listen(server, path);
      await bridge({ host, port }, { path });
    },
  };
}

/** @param hosts The machine's /etc/hosts. */
export async function twoHosts(hosts = '127.0.0.1 localhost\n') {
  const machine = await createHost(['unshare', '--user', '--map-root-user']);
  const visitor = await createHost([...machine.prefix, 'unshare']);
  await machine.run('mount', '--bind', file('hosts', hosts), '/etc/hosts');
  await machine.run(...`ip link add name wire type veth peer name wire netns ${visitor.pid}`.split(' '));
  for (const [host, addresses] of [
    [machine, MACHINE],
    [visitor, VISITOR],
  ] as const) {
    const steps = [
      'link set lo up',
      `addr add ${addresses[4]}/24 dev wire`,
      `addr add ${addresses[6]}/64 dev wire nodad`,
      'link set wire up',
    ];
    await host.run('sh', '-ec', steps.map((step) => `ip ${step}`).join('\n'));
  }
  return { machine, visitor };
}
