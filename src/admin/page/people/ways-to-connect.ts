/** How to point a device at the proxy. */
import type { Setup } from '../../../stats/status.js';
import { forShell } from '../format.js';

const bracketed = (host: string): string => (host.includes(':') ? `[${host}]` : host);

function reachableHost(host: string, networkAddress: string | null): string {
  const { hostname } = location;
  if (host !== '0.0.0.0' && host !== '::') return bracketed(host);
  // A name that led another device to this page leads it to the proxy too, also from outside a container.
  if (!/^(localhost|127\.[\d.]+|\[::1?\]|0\.0\.0\.0)$/.test(hostname)) return hostname;
  return bracketed(networkAddress ?? '127.0.0.1');
}

export function waysToConnect(setup: Setup): Record<string, string> {
  const { listen, needsLogin, tls, networkAddress, certificateName } = setup;
  if (!listen) return {};
  const curl = (proxy: string): string =>
    `curl -x ${forShell(proxy)}${needsLogin ? ' -U USER' : ''} https://example.com/`;
  if ('path' in listen) return { Socket: listen.path, curl: curl(`socks5h://localhost${listen.path}`) };
  const name = tls === 'required' && networkAddress !== null ? certificateName : null;
  const address = `${name ?? reachableHost(listen.host, networkAddress)}:${listen.port}`;
  const url = `${tls === 'required' ? 'https' : 'http'}://${address}`;
  return { Address: address, 'PAC URL': `${url}/pac`, curl: curl(url) };
}

export function nameServerRows({ nameServers }: Setup): [string, string][] {
  return nameServers.map(({ host, port, networkAddress }) => {
    const reached = reachableHost(host, networkAddress);
    // A router takes no name.
    const address = /^[\d.]+$|^\[/.test(reached) ? reached : bracketed(networkAddress ?? '127.0.0.1');
    return ['Name server', port === 53 ? address.replace(/[[\]]/g, '') : `${address}:${port}`];
  });
}

export function hintFor({ networkAddress, nameServers }: Setup): string {
  const shared = nameServers.filter((each) => each.networkAddress !== null);
  const hints = [
    shared.some(({ port }) => port === 53) &&
      'To cover every device, enter the name server as the DNS server in your router.',
    networkAddress !== null &&
      "To use the proxy, set it to automatic in the device's Wi-Fi settings, and enter the PAC URL.",
    networkAddress === null &&
      shared.length === 0 &&
      'Only this machine can connect. To admit others, listen on 0.0.0.0 and give --allow-client.',
  ];
  return hints.filter(Boolean).join(' ');
}
