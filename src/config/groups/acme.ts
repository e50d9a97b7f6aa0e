/** The settings for a certificate from an ACME authority. They belong to the group in access.ts. */
import { isLoopback } from '../../net/address.js';
import { isLocalhost, parseHost } from '../../net/destination.js';
import { invalid } from '../../net/proxy-error.js';
import { quote } from '../../net/text.js';
import { UsageError } from '../../net/usage-error.js';
import type { ValuesOf } from '../definition.js';

const LETS_ENCRYPT = 'https://acme-v02.api.letsencrypt.org/directory';
/** Let's Encrypt takes no more for one certificate. */
const MAX_NAMES = 100;

export function certificateName(text: string): string {
  if (text.includes('*'))
    throw invalid(`${quote(text)} is a wildcard, which can only be proved by DNS; give each name by itself`);
  if (/^https?:\/\/|^[^:]+:\d+$/i.test(text))
    throw invalid(
      `${quote(text)} is not a DNS name; leave out any https://, port and path, for a DNS name such as proxy.example.org`,
    );
  const name = parseHost(text);
  if (typeof name === 'object')
    throw invalid(
      `${quote(text)} is an address; give a DNS name that leads to it, such as proxy.example.org`,
    );
  if (name === undefined || /_|(?:^|\.)-|-(?:\.|$)/.test(name))
    throw invalid(`${quote(text)} is not a DNS name such as proxy.example.org`);
  return name;
}

function directoryUrl(text: string): string {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  const host = url && parseHost(url.hostname);
  if (!url || !host || !/^https?:$/.test(url.protocol))
    throw invalid(`${quote(text)} is not a URL such as ${LETS_ENCRYPT}`);
  if (url.username || url.password) throw invalid('an ACME directory takes no login');
  if (url.protocol === 'http:' && !(typeof host === 'string' ? isLocalhost(host) : isLoopback(host)))
    throw invalid(`${quote(text)} must start with https://, as anyone on the way could answer in its place`);
  return url.href;
}

/** It goes into a `mailto:` URL, where a comma or a question mark would mean more. */
function emailAddress(text: string): string {
  const [, local, domain = ''] = /^([\w.!$&'*+=~-]+)@([^@]+)$/.exec(text) ?? [];
  const host = parseHost(domain);
  if (local === undefined || typeof host !== 'string')
    throw invalid('give one address, such as ann@example.org');
  return `${local}@${host}`;
}

export const ACME = {
  acme: {
    shape: 'list',
    placeholder: 'NAME',
    parse: certificateName,
    orOne: true,
    help: 'accept TLS, and get and renew the certificate for this name',
  },
  'acme-directory': {
    shape: 'single',
    placeholder: 'URL',
    parse: directoryUrl,
    help: "ask this authority in place of Let's Encrypt",
  },
  'acme-email': {
    shape: 'single',
    placeholder: 'ADDRESS',
    parse: emailAddress,
    help: 'tell the authority where to reach you',
  },
} as const;

type AcmeSettings = ValuesOf<typeof ACME>;

export function acceptsTls(settings: { 'tls-cert': string | undefined; acme: readonly string[] }): boolean {
  return settings['tls-cert'] !== undefined || settings.acme.length > 0;
}

/** What the certificate is to be for. The order of the names makes no difference. */
export function subjectOf(settings: AcmeSettings): { directory: string; names: string[] } {
  return { directory: settings['acme-directory'] ?? LETS_ENCRYPT, names: [...new Set(settings.acme)].sort() };
}

export function checkAcme(settings: AcmeSettings & Record<'tls-cert' | 'tls-key', string | undefined>): void {
  const { directory, names } = subjectOf(settings);
  const lone = (['acme-directory', 'acme-email'] as const).find((key) => settings[key] !== undefined);
  if (names.length === 0 && lone) throw new UsageError(`--${lone} needs --acme=NAME`);
  if (names.length > 0 && (settings['tls-cert'] ?? settings['tls-key']) !== undefined)
    throw new UsageError(
      '--acme gets the certificate by itself, so it cannot go with --tls-cert or --tls-key',
    );
  if (names.length > MAX_NAMES) throw new UsageError(`--acme takes at most ${MAX_NAMES} names`);
  const local = names.find((name) => !name.includes('.'));
  if (local !== undefined && directory === LETS_ENCRYPT)
    throw new UsageError(
      `--acme: Let's Encrypt certifies only public names such as proxy.example.org, not ${local}`,
    );
}
