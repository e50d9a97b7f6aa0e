// A machine with its own /etc and real DNS servers, in namespaces that no packet can leave.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished, vi } from 'vitest';
import { file, folder } from '../../test/support/servers.js';
import { dial } from '../../test/support/wire.js';
import { cleanEnv, start, tool } from '../support/leproxy.js';

const FILES = {
  hosts: '127.0.0.1 localhost\n127.0.9.1 listed.test\n',
  'nsswitch.conf': 'hosts: files dns\n',
  'resolv.conf': 'nameserver 127.0.0.1\n',
  'gai.conf': '',
  'host.conf': 'multi on\n',
};
const SET_UP = `
  ip link set lo up
  hostname box
  for path in "$0"/*; do [ ! -e "/etc/\${path##*/}" ] || mount --bind "$path" "/etc/\${path##*/}"; done
  echo ready; exec cat`;

/** Starts a program, and waits until it prints something that matches `ready`. */
export async function background([program, ...args]: string[], ready: RegExp) {
  const child = spawn(program, args, { env: { ...cleanEnv, PATH: `${process.env.PATH}:/usr/sbin` } });
  onTestFinished(() => void child.kill('SIGKILL'));
  await once(child, 'spawn');
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text));
  await vi.waitUntil(() => ready.test(output) || child.exitCode !== null, { timeout: 30_000, interval: 10 });
  if (!ready.test(output)) throw new Error(`${program} did not start:\n${output}`);
  return { child, output: () => output };
}

export async function dnsMachine(files: Record<string, string> = {}) {
  const etc = folder();
  for (const [name, text] of Object.entries({ ...FILES, ...files })) file(name, text, etc);
  const spaces = ['--user', '--net', '--mount', '--uts'];
  const unshare = ['unshare', '--map-root-user', ...spaces, 'sh', '-euc', SET_UP, etc];
  const { child } = await background(unshare, /ready/);
  const prefix = ['nsenter', `--target=${child.pid}`, ...spaces, '--preserve-credentials'];
  const run = (words: string[], env?) => tool(prefix[0], [...prefix.slice(1), ...words], { env });
  const serve = (words: string[], ready: RegExp) => background([...prefix, ...words], ready);

  return {
    prefix,
    run,
    serve,
    write: (name: string, text: string) => file(name, text, etc),

    /** `asked` gives the names that it was asked for, in order and without repeats. */
    async dnsmasq(address: string, options: string[]) {
      const always =
        '--no-daemon --conf-file=/dev/null --no-resolv --no-hosts --bind-interfaces --log-queries';
      const words = ['dnsmasq', ...always.split(' '), `--listen-address=${address}`, ...options];
      const { output } = await serve(words, /started/);
      let read = 0;
      let marks = 0;
      return {
        /** Since the last call. A query of its own shows that the log has caught up. */
        async asked() {
          const mark = `mark${++marks}.test`;
          const script = `const r = new dns.Resolver(); r.setServers(['${address}']); r.resolve4('${mark}', () => {})`;
          await run([process.execPath, '-e', script]);
          await vi.waitUntil(() => output().includes(mark, read));
          const log = output().slice(read, (read = output().indexOf(mark, read)));
          return [...new Set([...log.matchAll(/query\[\w+\] (\S+) from/g)].map(([, name]) => name))];
        },
      };
    },

    async getent(name: string, env?) {
      const output = await run(['getent', 'ahosts', name], env).catch((error) => {
        if (error.code !== 2) throw error;
        return '';
      });
      return [...output.matchAll(/^(\S+) +STREAM/gm)].map(([, address]) => address);
    },

    async proxy(args: string[] = [], env?) {
      const [path, admin] = [join(folder(), 'proxy.sock'), join(folder(), 'admin.sock')];
      // An address rule makes `explain` look the name up.
      const proxy = start([path, `--admin=${admin}`, '--block=203.0.113.1', ...args], { prefix, env });
      await proxy.output(/now listening/);
      await proxy.output(/Status page/);
      const { pid } = proxy.child;
      return Object.assign(proxy, {
        status: async (authority: string) => (await dial(path)).connect(authority),
        hasHelper: () => readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8') !== '',
        async addresses(name: string) {
          const url = `http://localhost/api/explain?destination=${name}:80`;
          const { addresses } = JSON.parse(await tool('curl', ['-sSf', '--unix-socket', admin, url]));
          return addresses.map(({ address }) => address);
        },
      });
    },
  };
}
