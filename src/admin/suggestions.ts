/** From what someone typed or pasted to the patterns that they may mean. */
import { unpack } from '../io/unpack.js';
import { isLocalhost } from '../net/destination.js';
import { tryParseRange } from '../net/range.js';
import { parsePatterns } from '../rules/pattern.js';
import { serviceCalled } from '../rules/services/names.js';
import { allServices, type Service } from '../rules/services/table.js';
import { checkPattern } from './change-body.js';
import type { Suggestion } from './suggestion.js';
import type * as Tldts from './tldts-bundle.js';
import packed from './tldts-bundle.ts?packed';

type Choice = Suggestion['choices'][number];

const URL_PARTS = /^(?:([a-z][a-z\d+.-]*):\/\/)?(?:[^/?#]*@)?([^/?#]*)(.*)$/is;

let tldts: typeof Tldts | undefined;

/** With the private part of the list, so that one person's `github.io` site is not taken for all of them. */
function partsOf(name: string): ReturnType<typeof Tldts.parse> {
  tldts ??= unpack(packed, 'tldts') as typeof Tldts;
  return tldts.parse(name, { allowPrivateDomains: true, extractHostname: false });
}

const isUnder = (name: string, parent: string): boolean => name === parent || name.endsWith(`.${parent}`);

function serviceOf(name: string): Service | undefined {
  const has = (hosts: readonly string[]): boolean => hosts.some((host) => isUnder(name, host));
  return allServices().find(({ hosts, except }) => has(hosts) && !has(except));
}

const choicesOf = (service: Service | undefined): Choice[] =>
  service ? [{ pattern: `service:${service.name}`, label: `all of ${service.title}` }] : [];

export function suggest(given: string): Suggestion {
  const text = given.trim();
  // The slash of a range is no path.
  const isRange =
    tryParseRange(text.replace(/(?<=\/\d+):[\d*-]+$/, '')) !== undefined || /^[\d.]+\/\d+/.test(text);
  const [, scheme, pattern = text, path] =
    (!isRange && text.includes('/') && !/[<\s]/.test(text.split('/')[0] ?? '') && URL_PARTS.exec(text)) || [];
  const isUrl = Boolean(scheme ?? path);
  checkPattern(pattern);
  const asGiven = { pattern, label: pattern };
  const [{ host, ports, service } = {}] = parsePatterns(pattern);
  if (service || host?.kind !== 'name' || isLocalhost(host.name))
    return { warning: null, choices: [asGiven] };

  const { name } = host;
  const { domain } = partsOf(name);
  if (!name.includes('.') && !isUrl)
    return {
      warning: `${name} is not the full name of a site. A rule for it would not cover ${name}.com, only ${name} itself and names that end in .${name}.`,
      choices: [...choicesOf(serviceCalled(name)), { pattern, label: `${pattern} anyway` }],
    };
  if (domain === null && !isUrl)
    return {
      warning: `${name} is shared by many sites, and a rule for it would cover them all.`,
      choices: [{ pattern, label: `${pattern} anyway` }],
    };
  // Whoever types any other subdomain means it.
  if (!isUrl && !name.startsWith('www.')) return { warning: null, choices: [asGiven] };
  const site =
    domain !== null && (domain !== name || ports) ? [{ pattern: domain, label: `all of ${domain}` }] : [];
  const wider = [...choicesOf(serviceOf(name)), ...site];
  return {
    warning: null,
    choices: [...wider, wider.length > 0 ? { pattern, label: `only ${pattern}` } : asGiven],
  };
}
