import type { HttpRequest } from '../../wire/http-request.js';
import { type Page, textPage } from '../replies.js';
import type { ServerSettings } from '../settings.js';

const PREFIX = '/.well-known/acme-challenge/';

/**
 * Gives nothing unless the request asks for an HTTP-01 challenge. One that comes too late is no refusal, or fail2ban
 * would ban the certificate authority.
 */
export function challengePage(
  { method, path }: HttpRequest,
  { keyAuthorization }: ServerSettings,
): Page | undefined {
  if (!keyAuthorization || method !== 'GET' || !path.startsWith(PREFIX)) return undefined;
  const body = keyAuthorization(path.slice(PREFIX.length));
  return body === undefined
    ? textPage(404, 'there is no such challenge')
    : { status: 200, type: 'application/octet-stream', body };
}
