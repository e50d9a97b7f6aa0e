// A house in network namespaces: our machine and two devices on one link, and the internet behind their router.
// No packet can leave it.
import { join } from 'node:path';
import { vi } from 'vitest';
import { file, folder } from '../../test/support/servers.js';
import { start, tool } from '../support/leproxy.js';
import { background } from './dns-machine.js';
import { signedZone } from './example-zone.js';
import { createHost, MACHINE } from './network.js';

export const [TV, LAPTOP, ROUTER] = ['192.0.2.20', '192.0.2.30', '192.0.2.1'];
/** A second address of the TV, outside the allowed range. */
export const STRANGER = '192.0.2.200';
export const [UNBOUND, SITES, EXIT] = ['198.51.100.53', '198.51.100.80', '198.51.100.99'];
const TV_6 = '2001:db8::20';

type Host = Awaited<ReturnType<typeof createHost>>;

const ip = (host: Host, ...steps: string[]) =>
  host.run('sh', '-ec', steps.map((step) => `ip ${step}`).join('\n'));

/** Gives a host an /etc of its own, and a function that rewrites its resolv.conf. */
async function setUpNames(host: Host, nameServer: string, hosts = '') {
  const etc = folder();
  const setOptions = (options: string) => file('resolv.conf', `nameserver ${nameServer}\n${options}\n`, etc);
  setOptions('');
  file('hosts', `127.0.0.1 localhost\n${hosts}\n`, etc);
  file('nsswitch.conf', 'hosts: files dns\n', etc);
  await host.run('sh', '-ec', 'for path in "$0"/*; do mount --bind "$path" "/etc/${path##*/}"; done', etc);
  return setOptions;
}

/** What dig prints, and its parts. A record is `name class type data`, without its TTL. */
function readDig(text: string) {
  const lines = (section: string) =>
    new RegExp(`;; ${section} SECTION:\n(.*?)(\n\n|$)`, 's').exec(text)?.[1].split('\n') ?? [];
  const records = (section: string) =>
    lines(section).map((line) => line.split(/\s+/).toSpliced(1, 1).join(' '));
  return {
    text,
    status: /status: (\w+)/.exec(text)?.[1],
    flags: /;; flags: ([\w ]*);/.exec(text)?.[1].split(' '),
    answer: records('ANSWER'),
    authority: records('AUTHORITY'),
    additional: records('ADDITIONAL'),
  };
}

async function plugIn(router: Host, name: string, addresses: string[], nameServer: string) {
  const host = await createHost([...router.prefix, 'unshare']);
  await ip(
    router,
    `link add ${name} type veth peer name wire netns ${host.pid}`,
    `link set ${name} master lan up`,
  );
  await ip(
    host,
    ...addresses.map(
      (address) => `addr add ${address}${address.includes(':') ? '/64 nodad' : '/24'} dev wire`,
    ),
    ...['link set lo up', 'link set wire up', `route add default via ${ROUTER}`],
  );
  /** Asks the server in resolv.conf, unless the words name another. A lost answer is a failure, so it asks once. */
  const digText = (words: string) => host.run('dig', '-r', '+tries=1', '+timeout=20', ...words.split(/\s+/));
  return {
    ...host,
    setResolverOptions: await setUpNames(host, nameServer),
    dig: async (words: string) => readDig(await digText(words)),
    /** For several questions in one run. */
    digAll: async (words: string) => (await digText(words)).split(';; Got answer:').slice(1).map(readDig),
  };
}

/** A validating resolver that has the zone `example` and knows no other. It serves plain DNS, TLS and HTTPS. */
async function startUnbound(internet: Host, cert: string, key: string) {
  const zone = await signedZone(SITES);
  const config = `
    server:
      ${[53, 853, 443].map((port) => `interface: ${UNBOUND}@${port}`).join('\n')}
      access-control: 0.0.0.0/0 allow
      tls-service-pem: "${cert}"
      tls-service-key: "${key}"
      username: ""
      chroot: ""
      pidfile: ""
      use-syslog: no
      log-queries: yes
      rrset-roundrobin: no
      trust-anchor-file: "${zone.key}"
      trust-anchor-signaling: no
      ede: yes
      local-zone: "." static
      local-zone: "example." transparent
    auth-zone:
      name: "example."
      zonefile: "${zone.file}"
      for-downstream: no`;
  const words = ['unbound', '-d', '-c', file('unbound.conf', config)];
  const { output } = await background([...internet.prefix, ...words], /start of service/);
  let marks = 0;
  return {
    anchor: zone.anchor,
    /** All that our machine has asked, as `name type`. A query of its own shows that the log has caught up. */
    async asked() {
      const mark = `mark${++marks}.example`;
      await internet.run('dig', '-r', `@${UNBOUND}`, mark);
      await vi.waitUntil(() => output().includes(mark), { timeout: 30_000 });
      const queries = output().matchAll(new RegExp(`info: ${MACHINE[4]} (\\S+)\\. (\\w+) IN`, 'g'));
      return [...queries].map(([, name, type]) => `${name.toLowerCase()} ${type}`);
    },
  };
}

export async function house() {
  const [cert, key] = [join(folder(), 'cert.pem'), join(folder(), 'key.pem')];
  const request = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1 -subj /CN=example
    -addext subjectAltName=IP:${UNBOUND},DNS:news.example,DNS:tracker.example,DNS:tv.example`;
  await tool('openssl', [...request.split(/\s+/), '-out', cert, '-keyout', key]);

  const internet = await createHost(['unshare', '--user', '--map-root-user']);
  await ip(
    internet,
    ...['link set lo up', 'link add lan type bridge', `addr add ${ROUTER}/24 dev lan`, 'link set lan up'],
    ...[UNBOUND, SITES, EXIT].map((address) => `addr add ${address} dev lo`),
  );
  await setUpNames(internet, UNBOUND, `${SITES} tv.example`);
  const [machine, tv, laptop, unbound] = await Promise.all([
    plugIn(internet, 'machine', [MACHINE[4], MACHINE[6]], UNBOUND),
    plugIn(internet, 'tv', [TV, STRANGER, TV_6], MACHINE[4]),
    plugIn(internet, 'laptop', [LAPTOP], MACHINE[4]),
    startUnbound(internet, cert, key),
  ]);

  /** Starts leproxy on the machine, with more lines for its config. It asks Unbound, as the machine does. */
  async function leproxy(config = '') {
    const always = `serve-dns = ["[::]"]\nallow-client = ["192.0.2.0/25", "${TV_6}"]`;
    const args = ['127.0.0.1:8080', `--config=${file('leproxy.toml', `${always}\n${config}`)}`];
    const run = start(args, { prefix: machine.prefix, env: { NODE_EXTRA_CA_CERTS: cert } });
    await run.output(/now listening/);
    return run;
  }
  return { internet, machine, tv, laptop, unbound, cert, key, leproxy };
}
