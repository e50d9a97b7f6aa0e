import { bracketed } from '../../net/address.js';
import { attempt } from '../../net/attempt.js';
import { Destination } from '../../net/destination.js';
import type { Page } from '../replies.js';
import type { ServerSettings } from '../settings.js';

// Both scripts are in old syntax, for the engines in Windows and on phones.
const PRIVATE_IPV6 = '/^(::1$|f[cd][0-9a-f]{2}:|fe[89ab][0-9a-f]:)/';

const script = (proxy: string, ownPages: string): string => `function FindProxyForURL(url, host) {
  var proxy = ${JSON.stringify(proxy)};${ownPages}
  var name = host.toLowerCase().replace(/^\\[|\\]$|\\.$/g, "");
  if (name.indexOf(":") < 0 && (name.indexOf(".") < 0 || /\\.(local|localhost)$/.test(name))) return "DIRECT";

  var address = /^[0-9.]+$|:/.test(name) ? name : dnsResolve(name);
  if (!address) return proxy;
  address = address.replace(/^::ffff:/, "");
  if (address.indexOf(":") >= 0) return ${PRIVATE_IPV6}.test(address) ? "DIRECT" : proxy;
  var local =
    isInNet(address, "127.0.0.0", "255.0.0.0") ||
    isInNet(address, "10.0.0.0", "255.0.0.0") ||
    isInNet(address, "172.16.0.0", "255.240.0.0") ||
    isInNet(address, "192.168.0.0", "255.255.0.0") ||
    isInNet(address, "169.254.0.0", "255.255.0.0");
  return local ? "DIRECT" : proxy;
}
`;

/**
 * The client's network must neither see names nor send them direct by its answers. So this one calls no function of
 * the browser's: even `isInNet` looks up what it does not take for an address.
 */
const strictScript = (proxy: string, ownPages: string): string => `function FindProxyForURL(url, host) {
  var proxy = ${JSON.stringify(proxy)};${ownPages}
  var name = host.toLowerCase().replace(/^\\[|\\]$|\\.$/g, "").replace(/^::ffff:(?=.*\\.)/, "");
  if (name.indexOf(":") >= 0) return ${PRIVATE_IPV6}.test(name) ? "DIRECT" : proxy;
  if (name.indexOf(".") < 0 || /\\.local$/.test(name)) return "DIRECT";

  var isAddress = /^((25[0-5]|2[0-4][0-9]|1[0-9][0-9]|[1-9]?[0-9])\\.){4}$/.test(name + ".");
  var isPrivate = /^(127|10|172\\.(1[6-9]|2[0-9]|3[01])|192\\.168|169\\.254)\\./.test(name);
  return isAddress && isPrivate ? "DIRECT" : proxy;
}
`;

/** The proxy's port is closed to who comes through it, and a person whose login has ended must reach a new link. */
function sendDirect(publicAddress: string | undefined): string {
  if (publicAddress === undefined) return '';
  return `\n  if (url.indexOf(${JSON.stringify(`https://${publicAddress}/`)}) == 0) return "DIRECT";`;
}

export function isPacPath(path: string): boolean {
  return path === '/pac' || path.startsWith('/pac?');
}

function validHost(host: string, secure: boolean): string | undefined {
  return attempt(() => Destination.parse(host, secure ? 443 : 80).toString());
}

/** How a client came to ask for the file. */
interface Circumstances {
  readonly reached: { host: string; port: number } | undefined;
  readonly secure: boolean;
  readonly settings: Pick<ServerSettings, 'requireTls' | 'invitations'>;
}

/** Where the proxy is, as `host:port`. Gives nothing if neither the Host field nor the socket tells. */
export function ownAuthority(host: string, { reached, secure }: Circumstances): string | undefined {
  return validHost(host, secure) ?? (reached && `${bracketed(reached.host)}:${reached.port}`);
}

export function pacPage(
  { authority: host, path }: { authority: string; path: string },
  circumstances: Circumstances,
): Page | undefined {
  const { secure, settings } = circumstances;
  const authority = ownAuthority(host, circumstances);
  if (authority === undefined) return undefined;
  const isStrict = settings.requireTls || /[?&]strict(?:[=&]|$)/i.test(path);
  return {
    status: 200,
    type: 'application/x-ns-proxy-autoconfig',
    body: (isStrict ? strictScript : script)(
      `${secure ? 'HTTPS' : 'PROXY'} ${authority}`,
      sendDirect(settings.invitations?.address),
    ),
  };
}
