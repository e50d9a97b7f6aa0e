/**
 * A second network namespace, at the far end of the command's only cable. Every address is its own, so it accepts
 * whatever the command dials, and leads nowhere. The command keeps all ports of its own namespace.
 */
import type { Socket as UdpSocket } from 'node:dgram';
import type { Server } from 'node:net';
import { VIRTUAL_RANGE } from '../../dns/virtual-addresses.js';
import type { Address } from '../../net/address.js';
import { contains, parseRange } from '../../net/range.js';
import { findProgram, SYSTEM_FOLDERS } from '../find-program.js';
import { Helper } from './helper.js';

export const NAME_SERVER_ADDRESS = '198.18.0.1';
/** From the ranges for benchmarks (RFC 2544 and 5180), which no real host has. */
const COMMAND_ADDRESS = { 4: '198.18.0.2', 6: '2001:2::2' };
/** Both ends have the same one, so they need no ARP. */
const MAC = '02:00:00:00:00:01';

/** With nftables, a connection to any port comes to this one. */
export const CATCH_ALL_PORT = 1;
/** Node cannot ask for the port that was dialled. So the source address is changed to one of these that ends in it. */
const PORT_CARRIERS = '240.1.0.0/16';
const CARRIER_RANGE = parseRange(PORT_CARRIERS);

/** Only TCP leaves for real addresses, so that UDP and ping fail at once. It goes by its number, as /etc/protocols may be missing. */
const commandRoutes = (address: string): string => `address add ${address} dev eth0
route add default dev eth0 table 100
rule add ipproto 6 table 100`;

/** The arguments are the programs ip, nsenter and nft, the command's process, and the helper. IPv6 and nft may fail. */
const SETUP_SCRIPT = `ip=$1 nsenter=$2 nft=$3 near=$4; shift 4
near() { "$nsenter" --net=/proc/$near/ns/net "$@"; }
"$ip" link add fence address ${MAC} type veth peer name eth0 address ${MAC} netns $near
"$ip" -batch - <<END
link set lo up
link set fence arp off up
route add local 0.0.0.0/0 dev lo
route add ${COMMAND_ADDRESS[4]} dev fence table local
route add ${PORT_CARRIERS} dev fence table local
END
near "$ip" -batch - <<END
link set eth0 arp off up
${commandRoutes(COMMAND_ADDRESS[4])}
rule add to ${VIRTUAL_RANGE} table 100
END
set +e
"$ip" -6 -batch - <<END && near "$ip" -6 -batch - <<END
route add local ::/0 dev lo
route add ${COMMAND_ADDRESS[6]} dev fence table local
END
${commandRoutes(COMMAND_ADDRESS[6])}
END
"$nft" 'table ip leproxy { chain arrive { type nat hook prerouting priority -100
  ip saddr ${PORT_CARRIERS} ip protocol 6 dnat to :${CATCH_ALL_PORT}; }; }' &&
near "$nft" 'table ip leproxy { chain leave { type nat hook postrouting priority 100
  oifname eth0 ip daddr != ${NAME_SERVER_ADDRESS} ip protocol 6 snat to @th,0,32 & 0xffff | ${CARRIER_RANGE.network << 16n}; }; }'
echo $?
exec "$@"`;

/** The port that the command dialled, for a connection that came from `source` to the port `reached`. */
export function dialledPort(source: Address | undefined, reached: number): number {
  return source && contains(CARRIER_RANGE, source) ? Number(source.bits & 0xffffn) : reached;
}

export interface GatewayOptions {
  readonly programs: Readonly<Record<'ip' | 'nsenter' | 'unshare', string>>;
  /** The path of the user namespace, and a process in the command's network namespace. */
  readonly user: string;
  readonly commandPid: number;
  readonly helperCommand: readonly string[];
}

export class Gateway {
  private constructor(
    private helper: Helper | undefined,
    /** The words that start another helper. */
    private readonly again: readonly string[],
    /** Whether `CATCH_ALL_PORT` gets the connections of IPv4 to every port. */
    readonly takesAnyPort: boolean,
  ) {}

  /** Rejects with what the kernel lacks. */
  static async create({ programs, user, commandPid, helperCommand }: GatewayOptions): Promise<Gateway> {
    const { ip, nsenter, unshare } = programs;
    const enter = [nsenter, `--user=${user}`, '--preserve-credentials'];
    const nft = findProgram('nft', SYSTEM_FOLDERS) ?? 'false';
    const script = ['/bin/sh', '-ec', SETUP_SCRIPT, 'sh', ip, nsenter, nft, String(commandPid)];
    const helper = new Helper([...enter, unshare, '--net', ...script, ...helperCommand]);
    const takesAnyPort = (await helper.readLine()) === '0';
    return new Gateway(helper, [...enter, `--net=${helper.hold('ns/net')}`, ...helperCommand], takesAnyPort);
  }

  bind(host: string, port: number): Promise<UdpSocket> {
    return (this.helper ??= new Helper(this.again)).open('bind', host, port);
  }

  /** On every address. */
  listen(port: number): Promise<Server> {
    return (this.helper ??= new Helper(this.again)).open('listen', undefined, port);
  }

  /** The next `listen` starts another. */
  async endHelper(): Promise<void> {
    const { helper } = this;
    this.helper = undefined;
    await helper?.end();
  }
}
