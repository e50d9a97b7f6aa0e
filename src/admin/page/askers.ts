/** How a request to the API names a device. */
import type { Device, RecentRequest, Status } from '../../stats/status.js';

export type Who = Pick<Device, 'user' | 'client' | 'device'>;

export function deviceQuery({ user, client }: Who, more: Record<string, string> = {}): string {
  const query = new URLSearchParams({ client: client ?? '', ...more });
  if (user !== null) query.set('user', user);
  return query.toString();
}

export const listenerQuery = (ports: Status['listeners']): string =>
  ports.map((port) => `listener=${port ?? 'unix'}`).join('&');

/** Names a device together with the listeners that it came in on, since a profile may hold for one of those. */
export function askerQuery(
  asker: Who & Pick<Device, 'listeners'> & Pick<RecentRequest, 'listener'>,
  more?: Record<string, string>,
): string {
  const ports = asker.listener === undefined ? (asker.listeners ?? []) : [asker.listener];
  return `${deviceQuery(asker, more)}&${listenerQuery(ports)}`;
}
