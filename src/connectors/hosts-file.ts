import { readFile, stat } from 'node:fs/promises';
import { type Address, parseSystemAddress } from '../net/address.js';
import type { Resolver } from './resolver.js';

const FRESH_MS = 1000;
const MAX_FILE_BYTES = 32 * 1024 * 1024;

type Hosts = ReadonlyMap<string, readonly Address[]>;

function parseHosts(text: string): Hosts {
  const hosts = new Map<string, Address[]>();
  for (const line of text.toLowerCase().split('\n')) {
    const [first = '', ...names] = line.replace(/#.*/, '').trim().split(/\s+/);
    const address = parseSystemAddress(first);
    if (address) for (const name of names) hosts.set(name, [...(hosts.get(name) ?? []), address]);
  }
  return hosts;
}

/** Answers from a hosts file, which it reads again when it changes, and leaves other names to `next`. */
export function hostsFileFirst(path: string, next: Resolver): Resolver {
  let hosts: Hosts = new Map();
  let version = '';
  let checkedAt = -Infinity;
  let checking = Promise.resolve();

  async function refresh(): Promise<void> {
    try {
      const { mtimeMs, size, ino } = await stat(path);
      const current = `${mtimeMs} ${size} ${ino}`;
      if (current !== version && size <= MAX_FILE_BYTES) hosts = parseHosts(await readFile(path, 'utf8'));
      version = current;
    } catch {
      // With no readable file, what was last read stands.
    }
  }

  return async (name) => {
    if (performance.now() - checkedAt > FRESH_MS) {
      checkedAt = performance.now();
      checking = checking.then(refresh);
    }
    await checking;
    return hosts.get(name) ?? next(name);
  };
}
