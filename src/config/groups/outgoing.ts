import { checkChain } from '../../connectors/chain.js';
import { parseSources } from '../../connectors/tcp.js';
import { parseLocalServer } from '../../dns/local-zones.js';
import { checkDnsServers, dnsSetting } from '../../dns/server-address.js';
import { LIST_SCHEMES } from '../../routing/upstream-table.js';
import { checkedBy, choice, defineGroup, file, lists, rebaseSocket } from '../definition.js';
import { within } from '../../net/usage-error.js';
import { expandHomeInAddress } from '../values.js';

function upstreamUrl(text: string): string {
  const url = expandHomeInAddress(text);
  checkChain([url]);
  return url;
}

export const outgoing = defineGroup(
  'How it connects',
  {
    proxy: {
      shape: 'list',
      placeholder: 'URL',
      parse: upstreamUrl,
      rebase: rebaseSocket,
      help: 'go through this upstream proxy; several make a chain',
    },
    'proxy-list': { ...lists, orOne: true, help: 'take turns among the proxies in this file or URL' },
    'proxy-list-scheme': {
      ...choice(...LIST_SCHEMES),
      placeholder: 'SCHEME',
      help: 'the scheme of listed proxies that name none, if not http',
    },
    'ssh-key': { ...file, help: 'log in to ssh:// upstreams with this private key' },
    'ssh-known-hosts': { ...file, help: 'check their host keys against this, not ~/.ssh/known_hosts' },
    dns: {
      shape: 'list',
      placeholder: 'SERVER',
      parse: dnsSetting,
      help: 'ask this DNS server: IP[:PORT], tls://HOST, https://HOST/dns-query, or system',
    },
    'local-dns': {
      shape: 'list',
      placeholder: 'DOMAIN=IP',
      parse: parseLocalServer,
      orOne: true,
      help: 'ask this server, such as the router, about a domain and private addresses',
    },
    bind: {
      shape: 'list',
      placeholder: 'IP',
      parse: checkedBy((text) => parseSources([text])),
      help: 'the outgoing address, one for each family',
    },
  },
  ({ proxy, dns, bind }) => {
    within('--proxy', () => checkChain(proxy));
    within('--dns', () => checkDnsServers(dns));
    within('--bind', () => parseSources(bind));
  },
);
