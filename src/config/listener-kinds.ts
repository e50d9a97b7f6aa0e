/** Each kind of listener that the settings can ask for is one row here. */
import type { Settings } from './layers.js';
import {
  ADMIN,
  type Endpoint,
  type Listener,
  type ListenerTraits,
  NAME_SERVER,
  PROXY,
} from '../net/listener.js';
import type { DatagramHandler, Handler } from '../server/server.js';

interface ListenerKind {
  readonly traits: ListenerTraits;
  readonly endpoints: (settings: Settings) => readonly Endpoint[];
  /** Loads what serves its connections. The admin listener has none, as the main process serves it. */
  readonly loadHandler?: () => Promise<Handler>;
  /** With it, each address is served over UDP too. */
  readonly loadDatagramHandler?: () => Promise<DatagramHandler>;
}

const KINDS: readonly ListenerKind[] = [
  {
    traits: PROXY,
    endpoints: (settings) => [settings.listen.endpoint, ...settings['also-listen']],
    loadHandler: async () => (await import('../server/serve.js')).serve,
  },
  {
    traits: NAME_SERVER,
    endpoints: (settings) => settings['serve-dns'],
    loadHandler: async () => (await import('../server/dns/tcp.js')).serveQueries,
    loadDatagramHandler: async () => (await import('../server/dns/udp.js')).serveDatagrams,
  },
  { traits: ADMIN, endpoints: ({ admin }) => (admin ? [admin.endpoint] : []) },
];

export function listenersOf(settings: Settings): Listener[] {
  return KINDS.flatMap(({ traits, endpoints, loadDatagramHandler }) =>
    endpoints(settings).flatMap((endpoint): Listener[] => {
      const listener = { ...traits, endpoint };
      return loadDatagramHandler ? [listener, { ...listener, transport: 'udp' }] : [listener];
    }),
  );
}

export async function handlerFor({ kind }: ListenerTraits): Promise<Handler> {
  const handler = await KINDS.find(({ traits }) => traits.kind === kind)?.loadHandler?.();
  if (!handler) throw new TypeError(`nothing serves a listener of the kind ${kind}`);
  return handler;
}

export async function datagramHandlerFor({ kind }: ListenerTraits): Promise<DatagramHandler> {
  const handler = await KINDS.find(({ traits }) => traits.kind === kind)?.loadDatagramHandler?.();
  if (!handler) throw new TypeError(`nothing serves datagrams on a listener of the kind ${kind}`);
  return handler;
}
