/**
 * Ends a loop that the guard on our ports cannot see: an upstream, or a router's NAT, brings our own dial back to us.
 * We may add no mark to the traffic. But each round opens one more connection with the same start, and none of them
 * is ever answered.
 */
import { setTimeout as sleep } from 'node:timers/promises';
import { portOf } from '../net/listener.js';
import { invalid } from '../net/proxy-error.js';
import type { Connection } from './connection.js';

/** How many equal connections may wait for an answer. A hello has a random part, so no client sends one twice. */
export const MAX_UNANSWERED = { hello: 8, other: 128 } as const;
/** A further one waits this long for an answer to any of them, which shows that they are only a burst. */
const PATIENCE_MS = 2000;
const POLL_MS = 20;

const isAnswered = ({ client }: Connection): boolean => client.bytesWritten > 0;

/** The open connections, by client address, port and start. */
const groups = new Map<string, Set<Connection>>();

function unanswered(key: string): Connection[] {
  const group = groups.get(key) ?? new Set();
  for (const each of group) if (isAnswered(each)) group.delete(each);
  return [...group];
}

function join(key: string, connection: Connection): void {
  groups.set(key, (groups.get(key) ?? new Set<Connection>()).add(connection));
  connection.client.onClose = () => {
    const group = groups.get(key);
    group?.delete(connection);
    if (!group?.size) groups.delete(key);
  };
}

async function isLoop(key: string, limit: number): Promise<boolean> {
  const earlier = unanswered(key);
  if (earlier.length < limit) return false;
  for (const end = performance.now() + PATIENCE_MS; performance.now() < end;) {
    await sleep(POLL_MS, undefined, { ref: false });
    if (earlier.some(isAnswered)) return false;
  }
  return unanswered(key).length >= limit;
}

/**
 * Call it before the dial. It rejects with a `ProxyError` if the connection is one round too many.
 * @param start What stays the same in each round, beside the host.
 */
export async function refuseLoop(
  connection: Connection,
  host: string,
  start: string,
  limit: number,
): Promise<void> {
  const key = `${connection.peer.address} ${portOf(connection.listener)} ${host} ${start}`;
  if ((groups.get(key)?.size ?? 0) >= limit && (await isLoop(key, limit)))
    throw invalid(`the way to ${host} leads back to this proxy`);
  if (!connection.ended) join(key, connection);
}
