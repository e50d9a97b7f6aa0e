/**
 * A listener cannot move without a restart. The new settings were written for the new address, where they may be
 * harmless, so on the old one they can only turn clients away and never let more in.
 */
import { randomUUID } from 'node:crypto';
import { type Listener, PROXY } from '../net/listener.js';
import type { Login } from '../net/login.js';
import { commonRanges, parseRange, type Range } from '../net/range.js';
import { definitionEntries } from './definitions.js';
import { needsLogin } from './groups/access.js';
import { acceptsTls } from './groups/acme.js';
import type { Settings } from './layers.js';

const LOOPBACK = parseRange('127.0.0.0/8');

/** One that nobody can give, for where none at all would admit everyone. */
const loginOfNobody = (): Login => ({ user: '', password: randomUUID() });

/** A known user may get a new password. Any other login becomes nobody's. */
function loginOfKnownUser(login: Login | undefined, isKnown: (user: string) => boolean): Login | undefined {
  return !login || isKnown(login.user) ? login : loginOfNobody();
}

/** Loopback is always admitted, so this is about other hosts. */
function admittedHosts(settings: Settings): readonly Range[] | 'all' {
  if (settings['allow-client'].length > 0) return settings['allow-client'];
  return settings['allow-unprotected'] || needsLogin(settings) ? 'all' : [];
}

function narrowHosts(running: Settings, wanted: Settings, dropped: readonly Listener[]): Partial<Settings> {
  const [before, after] = [admittedHosts(running), admittedHosts(wanted)];
  if (before === 'all') {
    // Only the proxy was open to all. A forward, say, would admit the hosts of a new list for the first time.
    const opensOthers =
      dropped.some(({ kind }) => kind !== PROXY.kind) &&
      !needsLogin(wanted) &&
      wanted['allow-client'].length > 0;
    return opensOthers ? { 'allow-client': [LOOPBACK] } : {};
  }
  const common = after === 'all' ? before : commonRanges(before, after);
  // With a login, an empty list would mean every host.
  return { 'allow-client': common.length === 0 && needsLogin(wanted) ? [LOOPBACK] : common };
}

/** Narrows each setting whose definition has `letsClientsIn`. */
function narrowOthers(running: Settings, wanted: Settings): Partial<Settings> {
  const entries = definitionEntries
    .filter(([, { letsClientsIn }]) => letsClientsIn)
    .map(([key, { shape, parse }]) => {
      if (shape === 'switch') return [key, running[key] && wanted[key]];
      if (parse === parseRange) return [key, commonRanges(running[key] as Range[], wanted[key] as Range[])];
      return [key, running[key]];
    });
  return Object.fromEntries(entries) as Partial<Settings>;
}

/**
 * @param dropped The listeners that are open, and no longer wanted.
 * @param isKnown Says whether the listener admits a user of this name now.
 */
export function untilListenMoves(
  running: Settings,
  wanted: Settings,
  dropped: readonly Listener[],
  isKnown: (user: string) => boolean,
): Settings {
  // A new authority or login service has to wait, so it cannot stand in for the passwords that it replaces.
  const clientCa = running['tls-client-ca'];
  const possible = {
    ...wanted,
    'tls-client-ca': clientCa,
    'login-url': wanted['login-url'] && running['login-url'],
  };
  const { listen, users, 'login-url': loginUrl } = needsLogin(possible) ? possible : running;
  const login = loginOfKnownUser(listen.login, isKnown);
  // Invitations that are turned off end at once, even if they were the only logins.
  const isLeftOpen =
    needsLogin(running) && !needsLogin({ ...possible, listen, users, 'login-url': loginUrl });
  const needsCertificate = running['require-tls'] || clientCa !== undefined;
  const certified = needsCertificate && !acceptsTls(wanted) ? running : wanted;
  const settings: Settings = {
    ...wanted,
    ...narrowOthers(running, wanted),
    listen: { endpoint: running.listen.endpoint, login: isLeftOpen ? loginOfNobody() : login },
    users,
    'login-url': loginUrl,
    'require-tls': running['require-tls'] || wanted['require-tls'],
    'tls-cert': certified['tls-cert'],
    'tls-key': certified['tls-key'],
    acme: certified.acme,
    'acme-directory': certified['acme-directory'],
    'acme-email': certified['acme-email'],
    // A new balancer could claim any address, and the clients of a removed one would all get the balancer's own.
    'proxy-protocol': running['proxy-protocol'],
  };
  return { ...settings, ...narrowHosts(running, settings, dropped) };
}

export function untilAdminMoves(running: Settings, wanted: Settings): Settings {
  const { admin } = running;
  const isKnown = (user: string): boolean => !admin?.login || user === admin.login.user;
  return {
    ...wanted,
    admin: admin && { ...admin, login: loginOfKnownUser(wanted.admin?.login, isKnown) ?? admin.login },
  };
}
