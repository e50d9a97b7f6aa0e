/** What keeps other web sites from using a visitor's browser against the admin port. */
import type { IncomingMessage } from 'node:http';
import { parseAddress, unbracketed } from '../net/address.js';
import { splitAuthority } from '../net/destination.js';
import { HttpError } from './answers.js';

/** Any other name could be one that a web page has pointed at this machine (DNS rebinding). */
export function hasSafeHost({ headers }: IncomingMessage): boolean {
  const host = splitAuthority(headers.host ?? '')?.host.toLowerCase() ?? '';
  return host === 'localhost' || parseAddress(unbracketed(host)) !== undefined;
}

/** A script, an image or a form on another site. A link from there is fine, as that site cannot read the answer. */
export function isFromOtherSite({ headers, method }: IncomingMessage): boolean {
  const site = headers['sec-fetch-site'];
  const isLink = headers['sec-fetch-mode'] === 'navigate' && (method === 'GET' || method === 'HEAD');
  return (site === 'cross-site' || site === 'same-site') && !isLink;
}

/** Programs send no Origin. Browsers send one with every change. */
function hasOwnOrigin({ headers: { origin, host, 'sec-fetch-site': site } }: IncomingMessage): boolean {
  if (origin === undefined) return true;
  // The page is https:// only behind a reverse proxy, and there the browser says that the origin is its own.
  const schemes = site === 'same-origin' ? ['http', 'https'] : ['http'];
  const own = schemes.map((scheme) => `${scheme}://${host ?? ''}`);
  return own.some((url) => URL.canParse(url) && new URL(url).origin === origin);
}

/** A browser sends JSON to another origin only if that origin agrees first (CORS), and this one never does. */
export function checkChange(request: IncomingMessage): void {
  if (!hasOwnOrigin(request)) throw new HttpError(403, 'only the page itself may make changes');
  if (!/^application\/json\s*(;|$)/i.test(request.headers['content-type'] ?? ''))
    throw new HttpError(415, 'a change needs the header Content-Type: application/json');
}
