/** The URL of `--shared-limits`. It may hold a password, so no error repeats any of it. */
import { unbracketed } from '../../net/address.js';
import { invalid } from '../../net/proxy-error.js';

export interface StoreUrl {
  readonly host: string;
  readonly port: number;
  readonly tls: boolean;
  readonly user: string;
  readonly password: string;
  readonly database: number;
  /** Begins every key. */
  readonly prefix: string;
}

const SHAPE = /^(?:redis|valkey)(s?):\/\/[^/]/i;
const EXAMPLE = 'redis://[[USER]:PASSWORD@]HOST[:PORT][/DATABASE][?prefix=TEXT]';

function decode(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    throw invalid("a % in the store's login must be written as %25");
  }
}

export function parseStoreUrl(text: string): StoreUrl {
  const shape = SHAPE.exec(text);
  if (!shape) throw invalid(`the store's URL must look like ${EXAMPLE}, or begin with rediss:// for TLS`);
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url?.hostname || url.port === '0' || text.includes('#') || url.pathname.includes('@'))
    throw invalid(
      "the store's URL has no valid host and port; in a password, write / ? # as %2F %3F %23, and put an IPv6 address in [ ]",
    );
  const database = /^(?:\/(\d{1,9})?\/?)?$/.exec(url.pathname);
  if (!database)
    throw invalid("the store's database must be a number, such as /2; a prefix goes in ?prefix=TEXT");
  const options = [...url.searchParams];
  if (options.length > 1 || options.some(([name]) => !/^(?:key[-_]?)?prefix$/i.test(name)))
    throw invalid("the only option in the store's URL is ?prefix=TEXT");
  if (url.username && !url.password && !/^[^@]*\/\/[^@]*:@/.test(text))
    throw invalid("the store's login must be :PASSWORD@ or USER:PASSWORD@");
  return {
    host: unbracketed(url.hostname),
    port: Number(url.port || 6379),
    tls: shape[1] !== '',
    user: decode(url.username),
    password: decode(url.password),
    database: Number(database[1] ?? 0),
    prefix: options[0]?.[1] ?? 'leproxy:',
  };
}
