/** Each kind of listener that the settings can ask for is one row here. */
import type { Settings } from './layers.js';
import {
  ADMIN,
  type Endpoint,
  FORWARD,
  type Listener,
  type ListenerTraits,
  NAME_SERVER,
  PROXY,
  TRANSPARENT,
} from '../net/listener.js';
import type { DatagramHandler, Handler } from '../server/server.js';

interface ListenerKind {
  readonly traits: ListenerTraits;
  /** What sets each of its listeners apart. */
  readonly places: (settings: Settings) => readonly Pick<Listener, 'endpoint' | 'destination'>[];
  /** Loads what serves its connections. The admin listener has none, as the main process serves it. */
  readonly loadHandler?: () => Promise<Handler>;
  /** With it, each address is served over UDP too. */
  readonly loadDatagramHandler?: () => Promise<DatagramHandler>;
}

const at = (endpoint: Endpoint): { endpoint: Endpoint } => ({ endpoint });

const KINDS: readonly ListenerKind[] = [
  {
    traits: PROXY,
    places: (settings) => [settings.listen.endpoint, ...settings['also-listen']].map(at),
    loadHandler: async () => (await import('../server/serve.js')).serve,
  },
  {
    traits: NAME_SERVER,
    places: (settings) => settings['serve-dns'].map(at),
    loadHandler: async () => (await import('../server/dns/tcp.js')).serveQueries,
    loadDatagramHandler: async () => (await import('../server/dns/udp.js')).serveDatagrams,
  },
  {
    traits: TRANSPARENT,
    places: (settings) => settings.transparent.map(at),
    loadHandler: async () => (await import('../server/transparent/handler.js')).serveTransparent,
  },
  {
    traits: FORWARD,
    places: (settings) => settings.forward,
    loadHandler: async () => (await import('../server/forward.js')).serveForward,
  },
  { traits: ADMIN, places: ({ admin }) => (admin ? [at(admin.endpoint)] : []) },
];

export function listenersOf(settings: Settings): Listener[] {
  return KINDS.flatMap(({ traits, places, loadDatagramHandler }) =>
    places(settings).flatMap((place): Listener[] => {
      const listener = { ...traits, ...place };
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
