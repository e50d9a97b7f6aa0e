/** What would allow a destination that a rule blocks. */
import type { ExplainedRule } from '../../routing/explanation.js';

export interface Remedy {
  readonly pattern: string;
  readonly profile: string | null;
}

/** The page opens none of these, and changes no route. */
const GUARDS = ['built-in', '--block-private', '--proxy-protocol', '--check-sni'];

export const hostOf = (destination: string): string => destination.replace(/:\d+$/, '');

/** @param address What the name resolved to, if the rule matched that and not the name. */
export function remedyFor(
  destination: string,
  rule: ExplainedRule | null,
  address: string | null,
): Remedy | undefined {
  if (rule?.action !== 'block' || GUARDS.includes(rule.source) || rule.source.startsWith('a route to '))
    return undefined;
  const host = hostOf(destination);
  const target = address === null ? host : address.includes(':') ? `[${address}]` : address;
  // A port that is blocked for every host is opened only by a rule that names it.
  const port = /^\**:\d/.test(rule.text) ? destination.slice(host.length) : '';
  return { pattern: target + port, profile: rule.profile ?? null };
}

/** The name under which hosts are grouped, such as example.co.uk. It is a guess, so no rule is made from it. */
export function siteOf(host: string): string {
  if (/^\[|^[\d.]+$/.test(host)) return host;
  return /[^.]+(\.(co|com|org|net|ac|gov|edu)\.[a-z]{2}|\.[^.]+)$/.exec(host)?.[0] ?? host;
}
