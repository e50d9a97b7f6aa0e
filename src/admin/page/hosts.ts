/** From a destination, which has no port if it is the name in a query. */
export const hostOf = (destination: string): string => destination.replace(/:\d+$/, '');

export const bracketed = (host: string): string => (host.includes(':') ? `[${host}]` : host);

/** The name under which hosts are grouped, such as example.co.uk. It is a guess, so no rule is made from it. */
export function siteOf(host: string): string {
  if (/^\[|^[\d.]+$/.test(host)) return host;
  return /[^.]+(\.(co|com|org|net|ac|gov|edu)\.[a-z]{2}|\.[^.]+)$/.exec(host)?.[0] ?? host;
}
