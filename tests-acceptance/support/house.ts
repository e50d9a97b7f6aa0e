// A proxy with its name server and its page, and a TV that asks the name server.
import { NXDOMAIN, recordsOf, scriptedServer } from '../../test/dns/support.js';
import { udpClient } from '../../test/server/dns/support.js';
import { file, folder } from '../../test/support/servers.js';
import { withAdmin } from './admin.js';

export const TV = '127.0.0.40';

function answer({ name, type }) {
  if (name.startsWith('typo.')) return NXDOMAIN;
  const addresses = /^A+$/.test(type) ? [name.startsWith('inside.') ? '198.51.100.1' : '192.0.2.1'] : [];
  if (!name.startsWith('alias.')) return recordsOf({ name, type }, addresses);
  const { answers } = recordsOf({ name: 'cdn.ads.test', type }, addresses);
  return { answers: [{ name, type: 'CNAME', ttl: 60, data: 'cdn.ads.test' }, ...answers] };
}

/** A list blocks `ads.test`, of which `alias.*` is an alias, and a rule the address of `inside.*`. */
export async function houseFlags() {
  const { authority } = await scriptedServer(answer);
  return [`--dns=${authority}`, `--block-list=${file('ads.txt', 'ads.test\n')}`, '--block=198.51.100.0/24'];
}

export async function house(args: string[] = []) {
  const flags = await houseFlags();
  const own = ['--serve-dns=127.0.0.1:0', '--admin-edit', `--state-dir=${folder()}`];
  const run = await withAdmin([...own, ...flags, ...args]);
  const [{ port: dnsPort }] = (await run.data()).nameServers;
  const tv = await udpClient(dnsPort, TV);
  /** Asks as a browser does, and gives the name's IPv4 address, or else the answer's code. */
  async function lookUp(name) {
    for (const type of ['UNKNOWN_65', 'AAAA']) await tv.ask(name, type);
    const { data, rcode } = await tv.ask(name);
    return data.at(-1) ?? rcode;
  }
  return Object.assign(run, { flags, dnsPort, tv, lookUp });
}
