/** What to do when a port for devices cannot be opened. Devices ask only port 53 or 443, so "pick another" is no help. */
import { isLoopback, parseSystemAddress } from '../net/address.js';
import { DNS_PORT, type ListenerTraits, NAME_SERVER } from '../net/listener.js';
import { networkAddress } from '../net/network-address.js';
import { shellWord } from '../net/text.js';
import { isWildcard } from './datagram-socket.js';
import { holderOf, type PortHolder } from './port-holder.js';

const RESOLVED_STUBS = ['127.0.0.53', '127.0.0.54'];
const FREE_FROM_RESOLVED =
  'set DNSStubListener=no in /etc/systemd/resolved.conf, then run: sudo systemctl restart systemd-resolved';

/** By the name of the process, or of its user. */
const NAME_SERVERS = [
  { pattern: /^pihole/, name: 'Pi-hole', stop: 'sudo systemctl disable --now pihole-FTL' },
  { pattern: /^AdGuardHome/, name: 'AdGuard Home', stop: 'sudo systemctl disable --now AdGuardHome' },
  { pattern: /^dnsmasq/, name: 'dnsmasq', stop: 'port=0 in its config, which leaves its DHCP on' },
  { pattern: /^unbound/, name: 'Unbound', stop: 'sudo systemctl disable --now unbound' },
];

export function howToGetPrivilege(): string {
  const setcap = `sudo setcap cap_net_bind_service=+ep ${shellWord(process.execPath)}`;
  return `a port below 1024 needs root or the capability CAP_NET_BIND_SERVICE, so start it with sudo, give its unit AmbientCapabilities=CAP_NET_BIND_SERVICE, or run: ${setcap}`;
}

function describeHolder(holder: PortHolder | undefined, port: number): string {
  if (holder?.pid !== undefined) return `${holder.program ?? 'a program'} (process ${holder.pid}) has it`;
  const who = holder?.user === undefined ? 'another program' : `a program of the user ${holder.user}`;
  return `${who} has it (see sudo lsof -i :${port})`;
}

/** A holder on loopback leaves the address on the network free. */
function otherAddress(holder: PortHolder | undefined, host: string, port: number): string {
  const held = holder && parseSystemAddress(holder.address);
  if (!held || !isLoopback(held) || !isWildcard(host)) return '';
  return `serve only this machine's address on the network, as with --serve-dns=${networkAddress('0.0.0.0', []) ?? '192.168.1.10'}:${port}, or `;
}

export function howToFreePort({ kind, transport }: ListenerTraits, host: string, port: number): string {
  const holder = holderOf(host, port, transport);
  if (holder?.pid === process.pid) return 'two of the settings ask for this port';
  if (kind !== NAME_SERVER.kind || port !== DNS_PORT)
    return `${describeHolder(holder, port)}; stop that, or name another address or port`;

  const instead = otherAddress(holder, host, port);
  const name = holder?.program ?? holder?.user ?? '';
  if (name.startsWith('systemd-resolve') || RESOLVED_STUBS.includes(holder?.address ?? ''))
    return `systemd-resolved has it; ${instead}${FREE_FROM_RESOLVED}`;
  const known = NAME_SERVERS.find(({ pattern }) => pattern.test(name));
  if (known) return `${known.name} has it; ${instead}turn that off with ${known.stop}`;
  return `${describeHolder(holder, port)}; ${instead}stop that; if it is systemd-resolved, ${FREE_FROM_RESOLVED}`;
}
