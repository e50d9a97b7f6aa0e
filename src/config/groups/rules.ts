import { defineGroup, file, lists, patterns, time } from '../definition.js';

export const rules = defineGroup('What is blocked', {
  block: { ...patterns, help: 'block a host, host:port, :port, wildcard, address range or service:NAME' },
  allow: { ...patterns, help: 'allow it in spite of wider blocks and lists' },
  'block-list': {
    ...lists,
    help: 'block what this file or URL lists (names, ranges, hosts, Adblock, dnsmasq, RPZ, Unbound, Clash, Privoxy, CSV)',
  },
  'allow-list': { ...lists, help: 'allow what this file or URL lists' },
  'block-hosts': {
    ...lists,
    placeholder: 'FILE',
    help: 'block the names on the 0.0.0.0 lines of a hosts file',
  },
  'allow-only': { ...file, help: 'block all but the hosts in this file' },
  'block-private': { shape: 'switch', help: 'block all addresses that are not globally reachable' },
  'safe-search': {
    shape: 'switch',
    help: 'send Google, Bing, DuckDuckGo and YouTube to their restricted hosts',
  },
  'no-cname-check': { shape: 'switch', help: 'do not block a name for being an alias of a blocked one' },
  'check-sni': { shape: 'switch', help: "also check the server name in a tunnel's TLS hello" },
  'report-only': { shape: 'switch', help: 'log what the rules would block, and let it through' },
  'list-refresh': { ...time, default: '24h', help: 'how often lists from URLs are fetched again' },
  'cache-dir': {
    ...file,
    placeholder: 'DIR',
    help: 'where those lists are kept (default: $XDG_CACHE_HOME/leproxy)',
  },
});
