/** The setting for a login service. It belongs to the group in access.ts. */
import { isLoopback, parseAddress, unbracketed } from '../../net/address.js';
import { isLocalhost } from '../../net/destination.js';
import { invalid } from '../../net/proxy-error.js';

/** No message repeats the URL, which may hold a token. */
function loginUrl(text: string): string {
  if (!/^https?:\/\/[^/]/i.test(text) || !URL.canParse(text))
    throw invalid('it must be a valid http:// or https:// URL, such as https://auth.example/check');
  return text;
}

export const LOGIN_URL = {
  shape: 'single',
  placeholder: 'URL',
  parse: loginUrl,
  wanted: 'an http:// or https:// URL',
  letsClientsIn: true,
  help: 'require a login, and ask this service about it',
} as const;

export function loginUrlWarnings(url: string | undefined): string[] {
  if (url === undefined) return [];
  const { protocol, hostname, username, password } = new URL(url);
  const address = parseAddress(unbracketed(hostname));
  const isThisMachine = address ? isLoopback(address) : isLocalhost(hostname);
  return [
    protocol === 'http:' &&
      !isThisMachine &&
      '--login-url is plain http:// to another host, so passwords cross the network in the clear; use https://',
    username + password !== '' &&
      "the login in --login-url is not used, as the client's own is sent; take it out",
  ].filter((text) => text !== false);
}
