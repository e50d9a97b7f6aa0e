import { type Accounts, hasAccount } from '../../logins/accounts.js';
import type { Users } from '../../logins/htpasswd.js';
import type { Invited } from '../../logins/invitations.js';
import { type Address, parseAddress, unbracketed } from '../../net/address.js';
import type { Endpoint } from '../../net/listener.js';
import { networkAddress } from '../../net/network-address.js';
import type { Range } from '../../net/range.js';
import { quote } from '../../net/text.js';
import { defineGroup, file, ranges, rebaseSocket, type ValuesOf } from '../definition.js';
import { UsageError } from '../../net/usage-error.js';
import * as values from '../values.js';
import { acceptsTls, ACME, checkAcme } from './acme.js';
import { INVITATIONS } from './invitations.js';
import { LOGIN_URL } from './login-service.js';

function ipAddress(text: string): Address {
  const address = parseAddress(unbracketed(text));
  if (!address) throw new UsageError(`${quote(text)} is not an IP address`);
  return address;
}

export const access = defineGroup(
  'Who may connect',
  {
    listen: {
      shape: 'single',
      parse: values.listenAddress,
      rebase: rebaseSocket,
      default: '0.0.0.0:8080',
      help: '[user:pass@]ip:port, ip, :port or a socket path',
    },
    'also-listen': {
      shape: 'list',
      placeholder: 'ADDRESS',
      parse: values.furtherAddress,
      rebase: rebaseSocket,
      needsRestart: true,
      help: 'serve this address or socket path too',
    },
    'allow-unprotected': {
      shape: 'switch',
      letsClientsIn: true,
      help: 'serve other hosts with no login: an open proxy',
    },
    'allow-client': { ...ranges, help: 'admit this network beside loopback' },
    'trust-client': { ...ranges, letsClientsIn: true, help: 'admit this network with no login' },
    users: { ...file, help: 'require a login from this htpasswd file' },
    'login-url': LOGIN_URL,
    sessions: { shape: 'switch', help: 'take NAME-session-XYZ for NAME, with a sticky exit of its own' },
    ...INVITATIONS,
    ...ACME,
    'tls-cert': { ...file, help: 'accept TLS on the same port, with this certificate (PEM or DER)' },
    'tls-key': { ...file, help: 'the key of that certificate' },
    'tls-client-ca': {
      ...file,
      letsClientsIn: true,
      help: 'take client certificates from this authority as logins',
    },
    'require-tls': { shape: 'switch', help: 'turn away plain clients from other hosts' },
    'no-http2': { shape: 'switch', help: 'do not offer HTTP/2 to TLS clients' },
    'proxy-protocol': { ...ranges, help: 'require a PROXY header from load balancers in this range' },
    'socks-bind': { shape: 'switch', help: 'let SOCKS clients wait for a connection, as active FTP does' },
    udp: { shape: 'switch', help: 'relay UDP for SOCKS5 and HTTP/2 clients' },
    'udp-address': {
      shape: 'single',
      placeholder: 'IP',
      parse: ipAddress,
      help: 'the address for SOCKS5 datagrams, for a server behind NAT',
    },
  },
  (settings) => {
    if (settings['allow-unprotected'] && needsLogin(settings))
      throw new UsageError(
        '--allow-unprotected cannot go together with a login; leave it out, as the login lets other hosts in',
      );
    checkAcme(settings);
    if (/\.(?:p12|pfx)$/i.test(settings['tls-cert'] ?? '') && settings['tls-key'] === undefined)
      throw new UsageError(`--tls-cert: ${values.CONVERT_PKCS12}`);
    if ((settings['tls-cert'] === undefined) !== (settings['tls-key'] === undefined))
      throw new UsageError(
        `--tls-cert and --tls-key go together; add --tls-${settings['tls-cert'] === undefined ? 'cert' : 'key'}=FILE`,
      );
    if (settings['udp-address'] && !settings.udp) throw new UsageError('--udp-address needs --udp');
    if (settings['tls-client-ca'] !== undefined && !acceptsTls(settings))
      throw new UsageError('--tls-client-ca needs --tls-cert and --tls-key, or --acme');
    if (settings['require-tls'] && !acceptsTls(settings))
      throw new UsageError('--require-tls needs --tls-cert and --tls-key, or --acme');
  },
);

type AccessSettings = ValuesOf<typeof access.definitions>;

export function needsLogin({
  listen,
  users,
  invitations,
  'login-url': loginUrl,
  'tls-client-ca': clientCa,
}: {
  listen: values.ListenAddress;
  users: string | undefined;
  invitations: boolean;
  'login-url': string | undefined;
  'tls-client-ca': string | undefined;
}): boolean {
  return invitations || (listen.login ?? users ?? loginUrl ?? clientCa) !== undefined;
}

interface Logins {
  readonly settings: AccessSettings;
  readonly users: Users | undefined;
  readonly invited: Invited | undefined;
  readonly withheld?: Accounts['withheld'];
}

export function accountsOf({ settings, users, invited, withheld }: Logins): Accounts {
  const { listen, 'login-url': url, 'public-address': publicAddress } = settings;
  return {
    listenLogin: listen.login,
    users,
    invited,
    withheld,
    service: url === undefined ? undefined : { url, publicAddress },
  };
}

/** Whether it is the login service that decides about this name, and knows its groups. */
export function isLeftToService(logins: Logins, name: string): boolean {
  return logins.settings['login-url'] !== undefined && !hasAccount(accountsOf(logins), name);
}

/** Whether this name may be a user's. A login service may know any. */
export function hasUser(logins: Logins, name: string): boolean {
  return logins.settings['login-url'] !== undefined || hasAccount(accountsOf(logins), name);
}

/** If a login with this name is known to fail, says why. */
export function describeUnknownUser(logins: Logins, name: string): string | undefined {
  const { settings } = logins;
  if (!needsLogin(settings) || hasUser(logins, name)) return undefined;
  if (!settings.invitations) return `no users file has ${quote(name)}`;
  return `nobody named ${quote(name)} is invited${settings.users === undefined ? '' : ' or in the users file'}`;
}

const namedRanges = (access: AccessSettings): Range[] => [
  ...access['allow-client'],
  ...access['trust-client'],
];

export function admitsOtherHosts(access: AccessSettings): boolean {
  return needsLogin(access) || access['allow-unprotected'] || namedRanges(access).length > 0;
}

/** Gives nothing unless other hosts are admitted. */
export function addressForOtherHosts(access: AccessSettings, endpoint: Endpoint): string | undefined {
  if (!admitsOtherHosts(access) || !('host' in endpoint)) return undefined;
  return networkAddress(endpoint.host, namedRanges(access));
}

export function describeAccess(settings: AccessSettings): string {
  const trustsSome = settings['trust-client'].length > 0;
  if (needsLogin(settings))
    return `authentication required${trustsSome ? ', except of trusted clients' : ''}`;
  if (settings['allow-client'].length > 0 || (trustsSome && !settings['allow-unprotected']))
    return 'protected mode, local and allowed clients only';
  return settings['allow-unprotected'] ? 'unprotected mode, open proxy' : 'protected mode, local access only';
}
