/** Reads our own log back: text or JSON, also gzipped or in UTF-16, and as the journal, syslog or Docker keeps it. */
import { unescape } from 'node:querystring';
import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { bracketed } from '../net/address.js';
import { ignore } from '../net/ignore.js';
import { type ListenerPort, NAME_SERVER, PROXY } from '../net/listener.js';
import { invalid } from '../net/proxy-error.js';
import type { Use } from '../routing/verdict.js';
import { encodingOf } from '../net/encoding.js';
import { carriesDatagrams } from '../server/events.js';
import { SOURCES } from './text-format.js';

/** One attempt to reach a destination. Its parts are as the log has them, and not yet checked. */
export interface LoggedRequest {
  /** Local time in a text log, and UTC in a JSON one. */
  readonly time: string;
  /** None on a Unix socket. */
  readonly client: string | undefined;
  readonly user: string | undefined;
  /** The port that the client came in on. Only a JSON log has it, and only where it could make a difference. */
  readonly listener?: ListenerPort | undefined;
  /** The kind of listener that the client came in on. */
  readonly listenerKind: string;
  /** `host:port`, or the name in a query. */
  readonly destination: string;
  /** What the name resolved to. The address of ours that a route gives a device does not count. */
  readonly address: string | undefined;
  /** The alias for which it was blocked, or would have been. */
  readonly alias: string | undefined;
  /** The rule that blocked it, in the log's words. */
  readonly blockedBy: string | undefined;
  /** Under `--report-only`, the rule that would have. */
  readonly wouldBeBlockedBy: string | undefined;
  /** The name in its TLS hello, if the log has one. */
  readonly serverName: string | undefined;
  /** The restricted host that it was sent to. */
  readonly safeSearch?: string | undefined;
  /** As far as the line tells. */
  readonly use: Use;
  /** It was refused for a cause that no rule or route can change, such as a quota. */
  readonly isBeyondRules: boolean;
}

/** `other` is a line of ours that tells of no attempt. */
export type LogLine = LoggedRequest | 'other' | 'unreadable';

/** Far more than any line of ours. The rest of a longer line is not kept. */
const MAX_LINE_LENGTH = 64 * 1024;
const MARK_BYTES = 4;
const GZIP_MARK = '1f8b';
const OTHER_MARKS = [
  ['28b52ffd', 'it is packed with zstd; pipe it through zstdcat into --replay=-'],
  ['fd377a58', 'it is packed with xz; pipe it through xzcat into --replay=-'],
  ['425a68', 'it is packed with bzip2; pipe it through bzcat into --replay=-'],
  ['504b0304', 'it is a zip archive; unpack it first'],
  ['4c504b53', 'it is a file of the journal; pipe journalctl --file into --replay=-'],
] as const;

const TEXT_LINE =
  /(\d{4}-\d\d-\d\d \d\d:\d\d:\d\d\.\d{3}) (http|socks|dns|transparent|forward):\/\/(?:([^@\s]*)@)?\[?([^\s\]]+)\]? (?:connected to (\S+)(?: \(\[?([^\s\]]+)\]?:\d+\))?(?: (.*))?|failed to connect to (\S+) \((.*)\)(?: would be blocked by .*)?|(?:login|client|request) refused \(.*\))$/;
const QUERY_LINE =
  /(\d{4}-\d\d-\d\d \d\d:\d\d:\d\d\.\d{3}) dns:\/\/\[?([^\s\]]+)\]? (?:looked up (\S+) \w+ \((?:([\da-f.:]+)|\w+), ([^)]*)\)(?: (.*))?|failed to look up (\S+) \w+ \((.*)\)(?: would be blocked by .*)?)$/;
const BLOCKED = /^blocked by (.*?)(?:, as it resolves to (\S+)|, as its TLS hello names (\S+))?$/;
const BY_ALIAS = /, as it is an alias of (\S+)$/;
const WRONG_ROUTE = /^(UDP is dropped|BIND is refused), as its route is (.*)$/;
const BEYOND_RULES =
  /^(?:blocked by the DNS server|blocked by safe search(?!.*TLS hello)|the (?:quota of|limit of|limits could not|user is no longer|certificate)|this client address|TLS is required|UDP is not relayed)/;
const WOULD_BLOCK = /would be blocked by (.*)$/;
const WOULD_BLOCK_HELLO = /^\(TLS hello names (\S+)\) /;
const SAFE_SEARCH = /with safe search at (\S+)/;
/** How start-up lines, notices and warnings begin. Any other line counts as unreadable. */
const NOTICE_STARTS = [
  ...['LeProxy ', 'leproxy: ', 'Other devices ', 'Status page at ', 'On the status page'],
  ...['Reading the settings ', 'Reloaded the ', 'Stopping in ', 'Dropped \\d+ log'],
  ...['Blocking ', 'Allowing only ', 'Checking the ', 'Report only', 'Safe search ', 'The block lists '],
  ...['(?:Block|Allow|Proxy) list ', '\\d+ rule\\(s\\) from ', 'Forwarding via', 'Routing by ', 'UDP to '],
  ...['In your router, ', 'The name server ', 'Knowing \\d+ name', 'Asking \\S+ about '],
  ...['Applying \\d+ profile', 'Limits for ', 'Sharing limits ', 'The local time is '],
  ...['Users file ', 'Asking the service ', 'Taking NAME-session', 'Client certificates from '],
  ...['Invitations: ', 'An invitation was ', 'A command \\w+ an invitation'],
  ...['TLS \\(', 'Using --acme ', '(?:Got a|Using the stored) certificate ', 'The certificate is to be '],
];
/** One of those, or a remark of the journal's own. */
const NOTICE = new RegExp(`(?:^|: )(?:${NOTICE_STARTS.join('|')})|^-- .*--$`);

const textOf = (value: unknown): string | undefined => (typeof value === 'string' ? value : undefined);

/** Each protocol that the proxy's port does not speak has listeners of its own name. */
const listenerKindOf = (protocol: unknown): string =>
  protocol === 'dns' || protocol === 'transparent' || protocol === 'forward' ? protocol : PROXY.kind;

type Cause = Pick<LoggedRequest, 'blockedBy' | 'address' | 'serverName' | 'use' | 'isBeyondRules'>;

function readCause(cause: string): Cause {
  const [, rule, address, serverName] = BLOCKED.exec(cause) ?? [];
  const [, refusal, via] = WRONG_ROUTE.exec(cause) ?? [];
  const use = refusal === undefined ? 'tunnel' : refusal.startsWith('UDP') ? 'udp' : 'bind';
  const blockedBy = via === undefined ? rule : `a route to ${via}`;
  return { blockedBy, address, serverName, use, isBeyondRules: BEYOND_RULES.test(cause) };
}

const NO_CAUSE = readCause('');

/** Takes the alias off the end of the rule's words. */
function withAlias(request: Omit<LoggedRequest, 'alias'>): LoggedRequest {
  const { blockedBy, wouldBeBlockedBy } = request;
  const alias = BY_ALIAS.exec(blockedBy ?? wouldBeBlockedBy ?? '')?.[1];
  if (alias === undefined) return Object.assign(request, { alias });
  return {
    ...request,
    alias,
    blockedBy: blockedBy?.replace(BY_ALIAS, ''),
    wouldBeBlockedBy: wouldBeBlockedBy?.replace(BY_ALIAS, ''),
  };
}

function readQueryLine(line: string): LogLine {
  const parts = QUERY_LINE.exec(line);
  if (!parts) return line === '' || NOTICE.test(line) ? 'other' : 'unreadable';
  const [, time = '', client, answered, address, source, remark, failed = '', cause] = parts;
  const why = cause === undefined ? NO_CAUSE : readCause(cause);
  return withAlias({
    time,
    client,
    user: undefined,
    listenerKind: NAME_SERVER.kind,
    destination: answered ?? failed,
    address: source === SOURCES.route ? undefined : (address ?? why.address),
    blockedBy: why.blockedBy,
    wouldBeBlockedBy: remark && WOULD_BLOCK.exec(remark)?.[1],
    serverName: undefined,
    use: 'name',
    isBeyondRules: why.isBeyondRules,
  });
}

function readTextLine(line: string): LogLine {
  const parts = TEXT_LINE.exec(line);
  if (!parts) return readQueryLine(line);
  const [, time = '', scheme, user, client, connected, address, remark, failed, cause] = parts;
  const destination = connected ?? failed;
  if (destination === undefined) return 'other';
  const why = cause === undefined ? NO_CAUSE : readCause(cause);
  return withAlias({
    time,
    client: client === 'unix' ? undefined : client,
    user: user?.includes('%') ? unescape(user) : user,
    listenerKind: listenerKindOf(scheme),
    destination,
    address: address ?? why.address,
    blockedBy: why.blockedBy,
    wouldBeBlockedBy: remark && WOULD_BLOCK.exec(remark)?.[1],
    serverName: why.serverName ?? (remark && WOULD_BLOCK_HELLO.exec(remark)?.[1]),
    safeSearch: remark && SAFE_SEARCH.exec(remark)?.[1],
    use: why.use,
    isBeyondRules: why.isBeyondRules,
  });
}

function readJsonLine(text: string): LogLine {
  let fields: Record<string, unknown>;
  try {
    fields = JSON.parse(text) as Record<string, unknown>;
  } catch {
    return 'unreadable';
  }
  // As `journalctl --output=json` prints it, and as Docker stores it.
  const wrapped = textOf(fields.MESSAGE) ?? textOf(fields.log);
  if (wrapped !== undefined) return readLogLine(wrapped);
  if (fields.event !== 'request') return typeof fields.event === 'string' ? 'other' : 'unreadable';
  const { protocol, host, port, listener, cause } = fields;
  const isQuery = protocol === 'dns';
  if (typeof host !== 'string' || !(isQuery || typeof port === 'number')) return 'unreadable';
  const why = typeof cause === 'string' ? readCause(cause) : NO_CAUSE;
  return withAlias({
    time: textOf(fields.time) ?? '',
    client: textOf(fields.client),
    user: textOf(fields.user),
    listener: typeof listener === 'number' || listener === null ? listener : undefined,
    listenerKind: listenerKindOf(protocol),
    destination: isQuery ? host : `${bracketed(host)}:${String(port)}`,
    address: fields.source === 'route' ? undefined : (textOf(fields.address) ?? why.address),
    blockedBy: fields.outcome === 'blocked' ? why.blockedBy : undefined,
    wouldBeBlockedBy: textOf(fields.wouldBeBlockedBy),
    serverName: textOf(fields.serverName),
    safeSearch: textOf(fields.safeSearch),
    use: isQuery ? 'name' : carriesDatagrams(protocol) ? 'udp' : why.use,
    isBeyondRules: why.isBeyondRules,
  });
}

/** Whatever the journal or syslog puts before a line is skipped. */
export function readLogLine(raw: string): LogLine {
  const line = raw.trimEnd();
  const jsonAt = line.endsWith('}') ? line.indexOf('{') : -1;
  const json = jsonAt < 0 ? 'unreadable' : readJsonLine(line.slice(jsonAt));
  return json === 'unreadable' ? readTextLine(line) : json;
}

/** The first bytes of a stream, and the whole stream. A pipe has no name to tell its kind by. */
async function peek(source: AsyncIterable<Buffer>): Promise<[start: Buffer, all: AsyncIterable<Buffer>]> {
  const chunks = source[Symbol.asyncIterator]();
  let start = Buffer.alloc(0);
  for (let next; start.length < MARK_BYTES && !(next = await chunks.next()).done;)
    start = Buffer.concat([start, next.value]);
  async function* all(): AsyncIterable<Buffer> {
    yield start;
    yield* { [Symbol.asyncIterator]: () => chunks };
  }
  return [start, all()];
}

async function unzipped(source: AsyncIterable<Buffer>): Promise<AsyncIterable<Buffer>> {
  const [start, all] = await peek(source);
  const mark = start.toString('hex', 0, MARK_BYTES);
  const cause = OTHER_MARKS.find(([known]) => mark.startsWith(known))?.[1];
  if (cause) throw invalid(cause);
  if (!mark.startsWith(GZIP_MARK)) return all;
  return pipeline(Readable.from(all), createGunzip({ chunkSize: 256 * 1024 }), ignore);
}

/** Calls `visit` for each line that is not blank, and holds no more than one piece of the log at a time. */
export async function readLog(source: AsyncIterable<Buffer>, visit: (line: LogLine) => void): Promise<void> {
  const [start, all] = await peek(await unzipped(source));
  const decoder = new TextDecoder(encodingOf(start));
  const read = (line: string): void => {
    if (line.trim() !== '') visit(line.length > MAX_LINE_LENGTH ? 'unreadable' : readLogLine(line));
  };
  let partial = '';
  for await (const chunk of all) {
    const text = partial + decoder.decode(chunk, { stream: true });
    const lines = text.split(text.includes('\r') ? /[\r\n]/ : '\n');
    partial = (lines.pop() ?? '').slice(0, MAX_LINE_LENGTH + 1);
    for (const line of lines) read(line);
  }
  read(partial);
}
