import { domainToASCII } from 'node:url';
import { bracketed, unbracketed } from '../net/address.js';
import { ANY_PORT, MAX_NAME_LENGTH, parseHost } from '../net/destination.js';
import { invalid } from '../net/proxy-error.js';
import { formatRange, type Range, rangeAround, tryParseRange } from '../net/range.js';
import { quote } from '../net/text.js';
import { parseAddressRange } from './range-notations.js';
import { findService, isServicePattern, serviceNamed, splitServicePattern } from './services/names.js';
import type { Service } from './services/table.js';

export type HostPattern =
  | { readonly kind: 'any' }
  | { readonly kind: 'range'; readonly range: Range }
  | { readonly kind: 'name' | 'wildcard'; readonly name: string; readonly subdomains: boolean }
  /** Only lists have these. They match names, and no addresses. */
  | { readonly kind: 'regex'; readonly source: string };

export interface Pattern {
  readonly host: HostPattern;
  /** None means every port. */
  readonly ports: { readonly from: number; readonly to: number } | undefined;
  /** The service that it is one host of. */
  readonly service?: Pick<Service, 'name' | 'except'>;
}

export const ANY_HOST: Pattern = { host: { kind: 'any' }, ports: undefined };

const MAX_PORT = 65535;
const WILDCARD_LABEL = /^[\p{L}\p{M}\p{N}_*-]+$/u;
const HOST_AND_PORTS = /^(\[[^\]]+\](?:\/\d+)?|[^:]*|[^/]+\/\d+)(?::(\*|\d+(?:-\d+)?))?$/;

function parseWildcard(text: string): string | undefined {
  const name = text.normalize('NFKC').toLowerCase().replace(/\.$/, '').replace(/\*+/g, '*');
  if (name.length > MAX_NAME_LENGTH || name === '*') return undefined;
  // A label with a star cannot be put into punycode, so it stays as it is.
  const labels = name.split('.').map((label) => (/^[ -~]*$|\*/.test(label) ? label : domainToASCII(label)));
  return labels.every((label) => WILDCARD_LABEL.test(label)) ? labels.join('.') : undefined;
}

function parseHostPattern(text: string, subdomains: boolean): HostPattern | undefined {
  if (/^\*+\.?$/.test(text)) return { kind: 'any' };
  const range = tryParseRange(unbracketed(text));
  if (range) return { kind: 'range', range };
  if (text.includes('*')) {
    const name = parseWildcard(text);
    return name === undefined ? undefined : { kind: 'wildcard', name, subdomains };
  }
  const host = parseHost(text);
  if (host === undefined) return undefined;
  return typeof host === 'string'
    ? { kind: 'name', name: host, subdomains }
    : { kind: 'range', range: rangeAround(host) };
}

export function tryParsePattern(text: string, subdomains = true): Pattern | undefined {
  const bare = tryParseRange(text);
  if (bare) return { host: { kind: 'range', range: bare }, ports: undefined };
  const [, hostText, portText = '*'] = HOST_AND_PORTS.exec(text) ?? [];
  const host = text && hostText !== undefined ? parseHostPattern(hostText || '*', subdomains) : undefined;
  if (!host || portText === '*') return host && { host, ports: undefined };
  const [from = 0, to = from] = portText.split('-').map(Number);
  return from <= to && to >= 1 && to <= MAX_PORT ? { host, ports: { from, to } } : undefined;
}

export function parsePattern(text: string): Pattern {
  // As a host, 25 would be the address 0.0.0.25, which nobody means.
  if (/^[1-9]\d*$/.test(text) && Number(text) <= MAX_PORT)
    throw invalid(`a port needs a colon before it, such as :${text}`);
  const pattern = tryParsePattern(text);
  if (!pattern)
    throw invalid(
      `${quote(text)} is not a pattern such as example.com, *.example.com:443, :25 or 10.0.0.0/8`,
    );
  return pattern;
}

/** Reads `192.0.2.10-20` and the like, also with ports, as the ranges that make it up. None if it is not valid. */
export function tryParseRangePatterns(text: string): Pattern[] | undefined {
  const [, ends = text, portText = '*'] = /^([^:]+):([^:]+)$/.exec(text) ?? [];
  const anyHost = tryParsePattern(`:${portText}`);
  return parseAddressRange(ends)?.flatMap((range) =>
    anyHost ? [{ host: { kind: 'range', range }, ports: anyHost.ports }] : [],
  );
}

/** Reads `service:youtube`, also with ports, as the service's hosts. None if it is anything else, or unknown. */
export function tryParseService(text: string): Pattern[] | undefined {
  const parts = splitServicePattern(text);
  const found = parts && findService(parts.name);
  const anyHost = found && tryParsePattern(`*${parts.ports}`);
  if (!anyHost) return undefined;
  const service = { name: found.name, except: found.except };
  return found.hosts.map((host) => ({ host: parsePattern(host).host, ports: anyHost.ports, service }));
}

/** What a flag or a route takes: a pattern, a range by its ends, or a service. */
export function parsePatterns(text: string): Pattern[] {
  const ofService = tryParseService(text);
  if (ofService) return ofService;
  const service = splitServicePattern(text);
  if (service)
    throw invalid(`${quote(text)} has no valid port, as in service:${serviceNamed(service.name).name}:443`);
  const ranges = tryParseRangePatterns(text);
  if (ranges?.length === 0) throw invalid(`${quote(text)} is not a range such as 192.0.2.10-20`);
  return ranges ?? [parsePattern(text)];
}

/** A stored rule must not stop the start, so a range that is not valid or a later release's service only matches nothing. */
export function parseStoredPatterns(text: string): Pattern[] {
  if (isServicePattern(text)) return tryParseService(text) ?? [];
  return tryParseRangePatterns(text) ?? [parsePattern(text)];
}

/** @internal Whether the name is one that the pattern's service shares with others. */
export function leavesOut({ service }: Pattern, name: string): boolean {
  return service?.except.some((shared) => name === shared || name.endsWith(`.${shared}`)) === true;
}

export function coversPort(ports: Pattern['ports'], port: number): boolean {
  return !ports || port === ANY_PORT || (port >= ports.from && port <= ports.to);
}

/** A name is needed as long as one of its ports is open. So for a query, a block counts only if it has no port. */
export function blocksOnlyPorts({ ports }: Pattern, port: number): boolean {
  return port === ANY_PORT && ports !== undefined;
}

function literalLength(host: HostPattern): number {
  if (host.kind === 'any') return 0;
  if (host.kind === 'regex') return 1;
  // An address is more specific than any wildcard that happens to match its text.
  return host.kind === 'range' ? 256 + host.range.prefix : host.name.replace(/\*/g, '').length;
}

const portCount = ({ ports }: Pattern): number => (ports ? ports.to - ports.from : MAX_PORT + 1);

/** Sorts the more specific first: the longest literal host or prefix, then the narrowest ports. */
export function bySpecificity(a: Pattern, b: Pattern): number {
  return literalLength(b.host) - literalLength(a.host) || portCount(a) - portCount(b);
}

const formatPorts = (ports: Pattern['ports']): string =>
  ports ? `:${ports.from}${ports.to > ports.from ? `-${ports.to}` : ''}` : '';

export function formatPattern({ host, ports }: Pattern): string {
  if (host.kind === 'regex') return host.source;
  const text = host.kind === 'any' ? '*' : host.kind === 'range' ? formatRange(host.range) : host.name;
  return ports ? bracketed(text) + formatPorts(ports) : text;
}

/** As a rule has it: a host of a service goes by the service's name. */
export function formatAsWritten(pattern: Pattern): string {
  const { service, ports } = pattern;
  return service ? `service:${service.name}${formatPorts(ports)}` : formatPattern(pattern);
}

/** The same text for all spellings of a pattern. Throws if it is not valid. */
export function normalPattern(text: string): string {
  return [...new Set(parsePatterns(text).map(formatAsWritten))].join(' ');
}
