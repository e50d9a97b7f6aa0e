/** Reads a question for `explain`, as it was typed on the command line or sent to the API. */
import { isLoopback, parseAddress, parseSystemAddress, unbracketed } from '../net/address.js';
import type { Client } from '../net/client.js';
import { addressIn, type DeviceTable, NO_DEVICES } from '../net/devices.js';
import { Destination } from '../net/destination.js';
import type { ListenerPort } from '../net/listener.js';
import { splitGroups } from '../net/login.js';
import { nearMiss } from '../net/near-miss.js';
import { describeError, invalid } from '../net/proxy-error.js';
import { quote } from '../net/text.js';
import { WallClock } from '../rules/wall-clock.js';
import { isNameServerPort, type ProxyModel } from './model.js';

const DEFAULT_PORTS: Record<string, number | undefined> = {
  http: 80,
  ws: 80,
  https: 443,
  wss: 443,
  ftp: 21,
  ssh: 22,
};

const DNS_NAME = /^(?=.{1,254}$)((?:[\w-]{1,63}(?:\.[\w-]{1,63})*)?)\.?$/;

/** Reads `host:port`, a URL, or a host, which means port 443. */
export function parseDestination(text: string): Destination {
  if (parseAddress(text)) return Destination.of(text, 443);
  const [, scheme = 'https', authority = ''] =
    /^(?:([a-z][a-z\d+.-]*):\/\/)?(?:[^/?#]*@)?([^/?#]*)/i.exec(text.trim()) ?? [];
  if (authority === '') throw invalid('give a host, a host:port or a URL');
  return Destination.parse(authority, DEFAULT_PORTS[scheme.toLowerCase()]);
}

/** Reads what a query asks about: any name in the DNS, `.` for the root, or the host of a destination. */
export function parseQueryName(text: string): Destination {
  const name = DNS_NAME.exec(text.trim())?.[1];
  if (name !== undefined) return Destination.ofName(name.toLowerCase() || '.');
  const { host, address } = parseDestination(text);
  if (address) throw invalid('the name server is asked about names, and not about addresses');
  return Destination.ofName(host);
}

/** On the name server's port the question is about a query, and on any other about a connection. */
export function parseSubject(model: ProxyModel, text: string, { listener }: Circumstances): Destination {
  return isNameServerPort(model, listener) ? parseQueryName(text) : parseDestination(text);
}

type Single = 'user' | 'client' | 'listener' | 'at';

/** Whom and when the question is about, as it was typed. */
export interface CircumstancesText extends Readonly<Partial<Record<Single, string>>> {
  readonly group?: readonly string[] | undefined;
}

export interface Circumstances {
  readonly client: Client;
  /** Without it, the first one. */
  readonly listener: ListenerPort | undefined;
  /** Without it, now. */
  readonly time: number | undefined;
}

/** A device stands for its first address. */
function parseClient(text: string, user: string | undefined, devices: DeviceTable): Client {
  const written = devices.get(text)?.[0] ?? unbracketed(text);
  const address = text ? parseSystemAddress(addressIn(written)) : undefined;
  if (text && !address) {
    const hint = devices.size > 0 ? ` or the name of a device${nearMiss(text, [...devices.keys()])}` : '';
    throw invalid(`${quote(text)} is not an IP address${hint}`);
  }
  return { user: user || undefined, address: address?.text, local: !address || isLoopback(address) };
}

/** Takes a port, or an address as the settings have it, or what the log writes for a Unix socket. */
function parseListener(text: string): ListenerPort {
  if (/^(?:unix$|null$|[.~]*\/)/.test(text)) return null;
  const port = Number(/(?:^|:)(\d{1,5})$/.exec(text)?.[1]);
  if (port >= 1 && port <= 65535) return port;
  throw invalid(`${quote(text)} is not a port of the proxy, such as 8080, nor "unix" for its socket`);
}

/** With no address, it is a client on this machine. `prefix` goes before a name in a message. */
export function parseCircumstances(
  text: CircumstancesText,
  timezone: string | undefined,
  prefix: string,
  devices: DeviceTable = NO_DEVICES,
): Circumstances {
  function read<T>(name: Single, parse: (value: string) => T): T {
    try {
      return parse(text[name] ?? '');
    } catch (error) {
      throw invalid(`${prefix}${name}: ${describeError(error)}`);
    }
  }
  const client = read('client', (value) => parseClient(value, text.user, devices));
  return {
    client: text.group ? { ...client, groups: splitGroups(text.group) } : client,
    listener: text.listener ? read('listener', parseListener) : undefined,
    time: text.at ? read('at', (value) => new WallClock(timezone).parse(value)) : undefined,
  };
}
