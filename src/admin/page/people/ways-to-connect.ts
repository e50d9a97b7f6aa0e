/** How to point a device at the proxy. */
import type { Setup } from '../../../stats/status.js';
import type { WayIn, WaysIn } from '../../ways-in.js';
import { forShell } from '../format.js';
import { bracketed } from '../hosts.js';

type Row = readonly [label: string, text: string];

const DNS_PORT = 53;

const authorityOf = ({ host, port }: WayIn): string => `${bracketed(host)}:${port}`;

const urlOf = (proxy: WayIn, { tls }: Setup): string =>
  `${tls === 'required' ? 'https' : 'http'}://${authorityOf(proxy)}`;

export const pacUrlOf = (proxy: WayIn, setup: Setup): string => `${urlOf(proxy, setup)}/pac`;

/** The first proxy has every row, and the others only their address. */
export function rowsFor({ proxies, sockets, nameServers }: WaysIn, setup: Setup): Row[] {
  const [first] = proxies;
  const forCurl = first ? urlOf(first, setup) : `socks5h://localhost${sockets[0] ?? ''}`;
  const addresses = proxies.map((proxy): Row => {
    const label = proxy.profiles.length > 0 ? `Address for ${proxy.profiles.join(', ')}` : 'Address';
    return [label, authorityOf(proxy)];
  });
  return [
    ...nameServers.map((each): Row => [
      'Name server',
      each.port === DNS_PORT ? each.host : authorityOf(each),
    ]),
    ...addresses,
    ...sockets.map((path): Row => ['Socket', path]),
    ...(first ? [['PAC URL', pacUrlOf(first, setup)] as const] : []),
    ['curl', `curl -x ${forShell(forCurl)}${setup.needsLogin ? ' -U USER' : ''} https://example.com/`],
  ];
}

export function hintFor({ proxies, nameServers }: WaysIn, { tls }: Setup): string {
  const shared = nameServers.filter(({ isShared }) => isShared);
  const sharesProxy = proxies.some(({ isShared }) => isShared);
  const hints = [
    shared.some(({ port }) => port === DNS_PORT) &&
      'To cover every device, enter the name server as the DNS server in your router.',
    sharesProxy &&
      (tls === 'required'
        ? "On a computer, set the proxy to automatic, and enter the PAC URL. A phone's Wi-Fi settings may go around a proxy that requires TLS; an invitation has the steps for phones."
        : "To use the proxy, set it to automatic in the device's Wi-Fi settings, and enter the PAC URL."),
    !sharesProxy &&
      shared.length === 0 &&
      'Only this machine can connect. To admit others, listen on 0.0.0.0 and give --allow-client.',
  ];
  return hints.filter(Boolean).join(' ');
}
