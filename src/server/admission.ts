/** Who may use the proxy: the first step of admission. The second, for each request, is in admit-request.ts. */
import type { TLSSocket } from 'node:tls';
import { LimitReached } from '../limits/limits.js';
import type { ClientAuthorities } from '../logins/client-certificates.js';
import type { LoginResult } from '../logins/login-cache.js';
import { MAX_SESSION_LENGTH } from '../logins/sessions.js';
import type { Address } from '../net/address.js';
import type { Client } from '../net/client.js';
import type { Login } from '../net/login.js';
import { ProxyError, toProxyError } from '../net/proxy-error.js';
import { anyContains, type Range } from '../net/range.js';
import type { AdmittedClient } from './admitted.js';
import type { Connection } from './connection.js';
import type { Protocol, RefusedEvent } from './events.js';
import type { ServerSettings } from './settings.js';

const TOO_MANY = 'too many connections';
export const LOGIN_REQUIRED = 'a login is required';
export const USER_REMOVED = 'the user is no longer admitted';

export class Denied extends ProxyError {
  constructor(
    readonly refusal: RefusedEvent['kind'],
    message: string,
    readonly user?: string,
  ) {
    super(refusal === 'busy' ? 'overloaded' : 'blocked', message, { side: 'client' });
  }
}

export function needsTls({ settings, peer, secure }: Connection): boolean {
  return settings.requireTls && !secure && !peer.local;
}

/** The settings that say who is admitted. Of `authenticate`, it only counts whether there is one. */
type Access = Pick<ServerSettings, 'allowedClients' | 'trustedClients' | 'allowUnprotected'> & {
  readonly authenticate?: unknown;
};

/** Whether a client may go on to its login, if it needs one. */
export function admitsAddress(access: Access, { local }: Client, address: Address | undefined): boolean {
  if (local) return true;
  const { allowedClients, trustedClients = [], allowUnprotected, authenticate } = access;
  if (allowedClients.length === 0 && (allowUnprotected || authenticate !== undefined)) return true;
  return (
    address !== undefined && (anyContains(allowedClients, address) || anyContains(trustedClients, address))
  );
}

function isTrusted({ settings: { trustedClients }, peerAddress }: Connection): boolean {
  return (
    trustedClients !== undefined && peerAddress !== undefined && anyContains(trustedClients, peerAddress)
  );
}

/** A trusted client needs none, but one that it sends is checked. */
export function mustLogIn(connection: Connection): boolean {
  return connection.settings.authenticate !== undefined && !connection.certificate && !isTrusted(connection);
}

/** What is decided before any password is asked for. */
export function checkClient(connection: Connection): Denied | undefined {
  const { settings, peer, peerAddress } = connection;
  if (!admitsAddress(settings, peer, peerAddress))
    return new Denied('client', 'this client address is not allowed');
  if (needsTls(connection)) return new Denied('client', 'TLS is required');
  const problem = connection.certificate?.problem(settings.clientAuthorities);
  if (problem) return new Denied('client', problem, peer.user);
  return connection.overLimit ? new Denied('busy', TOO_MANY) : undefined;
}

/**
 * For the ways in that have no login: the name server, transparent ports and forwards. Their clients cannot speak TLS
 * to us, and nothing opens them to everyone.
 */
export function admitByAddress(
  { authenticate, allowedClients, trustedClients = [] }: Access,
  peer: Client,
  address: Address | undefined,
): AdmittedClient | undefined {
  const isIn = (ranges: readonly Range[]): boolean => address !== undefined && anyContains(ranges, address);
  const isAdmitted = (!authenticate && (peer.local || isIn(allowedClients))) || isIn(trustedClients);
  return isAdmitted ? (peer as AdmittedClient) : undefined;
}

/** Why `admitByAddress` gave nothing. */
export function describeStranger({ authenticate }: Access): string {
  return authenticate
    ? 'logins are required, and this client address is not in --trust-client'
    : 'this client address is not allowed';
}

/** `admitByAddress` for a connection, which must also be within the limit. Throws `Denied`. */
export function admitConnectionByAddress({
  settings,
  peer,
  peerAddress,
  overLimit,
}: Connection): AdmittedClient {
  const client = admitByAddress(settings, peer, peerAddress);
  if (!client) throw new Denied('client', describeStranger(settings));
  if (overLimit) throw new Denied('busy', TOO_MANY);
  return client;
}

/** Says why a client that was admitted earlier would not be now, as after a reload. */
export function recheckClient(
  connection: Connection,
  { user, certified, groups }: Client,
): ProxyError | undefined {
  const { settings, listener, peer, peerAddress } = connection;
  if (listener.admitsByAddress)
    return admitByAddress(settings, peer, peerAddress)
      ? undefined
      : new Denied('client', describeStranger(settings));
  const denied = checkClient(connection);
  const { authenticate, hasUser, hasLoginService } = settings;
  // A certificate is checked with its connection.
  if (denied || !authenticate || certified) return denied;
  // Without the password, the service cannot be asked again.
  if (groups && hasLoginService) return undefined;
  const isKnown = user === undefined ? isTrusted(connection) : hasUser?.(user) !== false;
  return isKnown ? undefined : new ProxyError('blocked', USER_REMOVED);
}

const NO_LOGIN = { refusal: 'login', reason: LOGIN_REQUIRED } as const;

/**
 * Admits a client that gives no password, or throws `Denied`.
 * @param ifLoginNeeded How the protocol refuses a client that should have given one.
 */
export function admitWithoutLogin(
  connection: Connection,
  ifLoginNeeded: { readonly refusal: Denied['refusal']; readonly reason: string } = NO_LOGIN,
): AdmittedClient {
  connection.loginName = undefined;
  const denied = checkClient(connection);
  if (denied) throw denied;
  if (mustLogIn(connection)) throw new Denied(ifLoginNeeded.refusal, ifLoginNeeded.reason);
  return connection.peer as AdmittedClient;
}

/**
 * Gives the client with its verified name, or throws `Denied`. Credentials that are not needed are ignored.
 * @param login None if the credentials could not be read.
 */
export async function admitWithLogin(
  connection: Connection,
  login: Login | undefined,
): Promise<AdmittedClient> {
  const { settings, peer } = connection;
  if (!settings.authenticate || peer.certified) return admitWithoutLogin(connection);
  const denied = checkClient(connection);
  if (denied) throw denied;
  if (!login) throw new Denied(NO_LOGIN.refusal, NO_LOGIN.reason);
  const { user, session } = settings.splitSession?.(login.user) ?? { user: login.user };
  if (session === '' || (session && session.length > MAX_SESSION_LENGTH))
    throw new Denied('login', `a session has 1 to ${MAX_SESSION_LENGTH} characters`, user);
  // Before the check, whose answer may be overtaken by a revocation.
  connection.loginName = user;
  let verified: LoginResult;
  try {
    verified = await settings.authenticate(session ? { ...login, user } : login, peer);
  } catch (error) {
    // A hook's own error may quote the password, so only ours are repeated.
    throw new Denied(
      'busy',
      error instanceof ProxyError ? error.message : 'the login could not be checked',
      user,
    );
  }
  const client = { address: peer.address, local: peer.local, user, ...(session && { session }) };
  if (verified === true) return client as AdmittedClient;
  // A hook admits with `true` alone, whatever else it may give.
  if (!verified || !settings.hasLoginService) throw new Denied('login', 'wrong user name or password', user);
  return { ...client, user: verified.user, groups: verified.groups } as AdmittedClient;
}

/** Takes the certificate of a finished handshake as the login. A bad one ends the connection. */
export function checkCertificate(
  connection: Connection,
  socket: TLSSocket,
  authorities: ClientAuthorities,
): void {
  const result = authorities.identify(socket);
  if (!result) return;
  if ('refusal' in result) {
    reportRefusal(connection, 'http', new Denied('login', result.refusal, result.user));
    return connection.destroy();
  }
  connection.certificate = result;
  connection.peer = { ...connection.peer, user: result.user, certified: true };
}

/** Reports a client that was denied, or whose request could not be read. */
export function reportRefusal({ server, peer }: Connection, protocol: Protocol, cause: unknown): ProxyError {
  const error = toProxyError(cause);
  const [kind, user] =
    error instanceof Denied
      ? [error.refusal, error.user]
      : ([error instanceof LimitReached ? 'busy' : 'invalid', undefined] as const);
  const client = server.settings.router.devices?.named(peer) ?? peer;
  server.events.emit('refused', { protocol, client, kind, reason: error.message, user });
  return error;
}
