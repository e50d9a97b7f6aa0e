/** The settings for invitations. They belong to the group in access.ts. */
import type { Users } from '../../logins/htpasswd.js';
import type { Invited } from '../../logins/invitations.js';
import { bracketed } from '../../net/address.js';
import { Destination } from '../../net/destination.js';
import { PROXY } from '../../net/listener.js';
import type { ListenerTable } from '../../net/listener-table.js';
import { quote, shellWord } from '../../net/text.js';
import { UsageError } from '../../net/usage-error.js';
import type { ListenAddress } from '../values.js';
import { acceptsTls } from './acme.js';

export const HTTPS_PORT = 443;

export const DEFAULT_INVITATION_TIME = '7d';
export const INVITATIONS_OFF =
  'invitations are off; put "invitations = true" into the config, and give that with --config=FILE';

/** As it stands in a URL after `https://`. */
const authority = (host: string, port: number): string =>
  bracketed(host) + (port === HTTPS_PORT ? '' : `:${port}`);

function publicAddress(text: string): string {
  const { host, port } = Destination.parse(text, HTTPS_PORT);
  return authority(host, port);
}

export const INVITATIONS = {
  invitations: { shape: 'switch', help: 'require a login, and give people theirs by a link' },
  'public-address': {
    shape: 'single',
    placeholder: 'HOST[:PORT]',
    parse: publicAddress,
    help: 'where people reach this proxy',
  },
} as const;

interface LinkSettings {
  readonly invitations: boolean;
  readonly 'public-address': string | undefined;
  readonly acme: readonly string[];
  readonly 'tls-cert': string | undefined;
}

/** The settings and the users file, which have logins of their own. */
interface OwnLogins {
  readonly settings: { readonly listen: ListenAddress; readonly users: string | undefined };
  readonly users: Users | undefined;
}

/** Without `public-address`, it is the first name of `acme` and the port that the proxy listens on. */
export function publicAddressOf(settings: LinkSettings, listeners: ListenerTable): string | undefined {
  const [[name], ports] = [settings.acme, listeners.portsOf(PROXY.kind)];
  const port = ports.includes(HTTPS_PORT) ? HTTPS_PORT : ports[0];
  return settings['public-address'] ?? (name !== undefined && port ? authority(name, port) : undefined);
}

export function invitationLink(address: string, token: string): string {
  return `https://${address}/invite/${token}`;
}

/** Why no link can be made, with the remedy. */
export function linkObstacle(settings: LinkSettings, hasAddress: boolean): string | undefined {
  if (!settings.invitations) return INVITATIONS_OFF;
  if (!acceptsTls(settings))
    return 'an invitation opens only over TLS; add --acme=NAME, or --tls-cert and --tls-key';
  return hasAddress
    ? undefined
    : 'an invitation needs the address at which people reach this proxy; add --public-address=HOST[:PORT]';
}

/** If a name has a login that is not from an invitation, says where, and how to end it. */
export function describeOwnLogin({ settings, users }: OwnLogins, name: string): string | undefined {
  if (name === settings.listen.login?.user)
    return `${quote(name)} has a login in the listen address; to end it, take it out there`;
  if (!users?.has(name)) return undefined;
  const command = `leproxy passwd ${shellWord(settings.users ?? '')} ${shellWord(name)} --delete`;
  return `${quote(name)} has a login in the users file; to end it, type "${command}" and reload`;
}

export function refuseOwnLogin(logins: OwnLogins, name: string): void {
  const own = describeOwnLogin(logins, name);
  if (own) throw new UsageError(`${own}, or else invite another name`);
}

interface WithInvited extends OwnLogins {
  readonly invited: Invited | undefined;
}

/** Invited names that have a login of their own. The caller puts "the" before each sentence. */
export function shadowedInvitations(config: WithInvited): string[] {
  const { logins, awaited = [] } = config.invited ?? {};
  return [...new Set([...(logins?.keys() ?? []), ...awaited])].flatMap((name) => {
    const own = describeOwnLogin(config, name);
    return own ? `invitation of ${quote(name)} does not count, as ${own}` : [];
  });
}

export function invitationWarnings(config: WithInvited & { readonly settings: LinkSettings }): string[] {
  const { settings, invited } = config;
  if (!invited) return [];
  const hasAddress = settings['public-address'] !== undefined || settings.acme.length > 0;
  const shadowed = shadowedInvitations(config).map((text) => `the ${text}`);
  return [invited.problem ?? [], linkObstacle(settings, hasAddress) ?? [], shadowed].flat();
}
