/** The part that carries traffic: in the one process, or in each worker. */
import type { Socket } from 'node:net';
import { guarded, refusalOf } from '../connectors/guarded.js';
import { parseSources, permitted } from '../connectors/tcp.js';
import { type CheckLogin, remembering } from '../logins/login-cache.js';
import { type Endpoint, OwnPorts } from '../net/own-ports.js';
import { ProxyError } from '../net/proxy-error.js';
import type { Log } from '../report/log.js';
import { Recorder, type Report } from '../report/recorder.js';
import type { Policy } from '../rules/policy.js';
import type { ListenTarget } from '../server/listen.js';
import { Server } from '../server/server.js';
import { localSlots, type ServerSettings, type Slots, type UdpSettings } from '../server/settings.js';
import { createPolicy, type Loadout } from './loadout.js';
import { connectionsThatFit } from './resources.js';
import { createRouting, type Routing, type UpstreamWatcher } from './routing.js';
import { needsLogin } from './settings/settings.js';
import { capYoungGeneration } from './young-generation.js';

/** What an engine is given by the process around it. */
export interface Surroundings {
  readonly log: Log;
  readonly warn: (message: string) => void;
  readonly checkLogin: CheckLogin;
  readonly admin: Endpoint | undefined;
  /** Without it, the engine counts its own connections. */
  readonly slots?: Slots | undefined;
}

/** An association outlives reloads and can name ever new destinations, so its user is checked for each. */
function isAdmitted({ settings, users }: Loadout, user: string | undefined): boolean {
  if (!needsLogin(settings)) return true;
  return user !== undefined && (user === settings.listen.login?.user || users?.has(user) === true);
}

function routeDatagrams(loadout: Loadout, policy: Policy, { find, resolver }: Routing): UdpSettings['route'] {
  return async (destination, { local, user }) => {
    if (!isAdmitted(loadout, user)) throw new ProxyError('blocked', 'the user is no longer admitted');
    const refusal = refusalOf(policy.check(destination, local));
    if (refusal) throw refusal;
    const { via } = find(destination);
    if (via !== 'direct') throw new ProxyError('blocked', `UDP is dropped, as its route is ${via}`);
    if (destination.address) return destination.address;
    const addresses = permitted(await resolver(destination.host), (address) =>
      refusalOf(policy.checkAddress(address, destination.port, local), address),
    );
    // A datagram shows no failure to fall back from, so take the family that more hosts can reach.
    return addresses.reduce((best, address) => (address.family < best.family ? address : best));
  };
}

async function tlsStarter(certificate: Loadout['certificate']): Promise<ServerSettings['secure']> {
  if (!certificate) return undefined;
  const { createSecureContext, TLSSocket } = await import('node:tls');
  const { constants } = await import('node:crypto');
  const secureContext = createSecureContext({
    ...certificate,
    secureOptions: constants.SSL_OP_NO_RENEGOTIATION,
  });
  return (socket: Socket) => {
    const secured = new TLSSocket(socket, { isServer: true, secureContext });
    // Without a tls.Server around it, a socket tells of a damaged record only by this event, and then hangs.
    return secured.on('_tlsError', (error: Error) => secured.destroy(error));
  };
}

async function serverSettings(
  loadout: Loadout,
  own: OwnPorts,
  checkLogin: CheckLogin,
  watcher: UpstreamWatcher,
): Promise<ServerSettings> {
  const { settings } = loadout;
  const policy = createPolicy(loadout, own);
  const routing = createRouting(settings, settings.admin && watcher);
  return {
    connector: guarded(routing.connector, policy),
    authenticate: needsLogin(settings) ? remembering(checkLogin) : undefined,
    allowUnprotected: settings['allow-unprotected'],
    allowedClients: settings['allow-client'],
    balancers: settings['proxy-protocol'],
    secure: await tlsStarter(loadout.certificate),
    requireTls: settings['require-tls'],
    udp: settings.udp
      ? { route: routeDatagrams(loadout, policy, routing), sources: parseSources(settings.bind) }
      : undefined,
    handshakeTimeout: settings['handshake-timeout'],
    idleTimeout: settings['idle-timeout'],
    fastPath: !process.env.LEPROXY_NO_FAST_PATH,
  };
}

export interface Engine {
  listen(target: ListenTarget): Promise<Endpoint>;
  apply(loadout: Loadout): Promise<void>;
  /** What has happened since the last report. Nothing is recorded without `--admin`. */
  report(): Report | undefined;
  close(graceMs: number): Promise<void>;
}

export async function createEngine(
  loadout: Loadout,
  { log, warn, checkLogin, admin, slots }: Surroundings,
): Promise<Engine> {
  const { 'no-log': noLog, 'max-connections': limit = connectionsThatFit() } = loadout.settings;
  capYoungGeneration();
  const own = new OwnPorts();
  own.admin = admin;
  const settingsOf = (next: Loadout): Promise<ServerSettings> =>
    serverSettings(next, own, checkLogin, (name, problem) => recorder?.noteUpstream(name, problem));
  const server: Server = new Server(await settingsOf(loadout), own, slots ?? localSlots(limit));
  const recorder: Recorder | undefined = admin && new Recorder(server, !noLog);
  server.events.on('warning', (message) => warn(`warning: ${message}`));
  if (!noLog) log.follow(server.events);
  // The kernel would close what is open with a FIN, as if it had finished.
  process.on('exit', () => server.cutOff());

  return {
    listen: (target) => server.listen(target),
    apply: async (next) => void (server.settings = await settingsOf(next)),
    report: () => recorder?.take(),
    close: (graceMs) => server.close(graceMs),
  };
}
