/** Each kind of listener that the settings can ask for is one row here. */
import type { Settings } from './layers.js';
import { ADMIN, type Endpoint, type Listener, type ListenerTraits, PROXY } from '../net/listener.js';
import type { Handler } from '../server/server.js';

interface ListenerKind {
  readonly traits: ListenerTraits;
  readonly endpoints: (settings: Settings) => readonly Endpoint[];
  /** Loads what serves its connections. The admin listener has none, as the main process serves it. */
  readonly loadHandler?: () => Promise<Handler>;
}

const KINDS: readonly ListenerKind[] = [
  {
    traits: PROXY,
    endpoints: (settings) => [settings.listen.endpoint, ...settings['also-listen']],
    loadHandler: async () => (await import('../server/serve.js')).serve,
  },
  { traits: ADMIN, endpoints: ({ admin }) => (admin ? [admin.endpoint] : []) },
];

export function listenersOf(settings: Settings): Listener[] {
  return KINDS.flatMap(({ traits, endpoints }) =>
    endpoints(settings).map((endpoint) => ({ ...traits, endpoint })),
  );
}

export async function handlerFor({ kind }: ListenerTraits): Promise<Handler> {
  const handler = await KINDS.find(({ traits }) => traits.kind === kind)?.loadHandler?.();
  if (!handler) throw new TypeError(`nothing serves a listener of the kind ${kind}`);
  return handler;
}
