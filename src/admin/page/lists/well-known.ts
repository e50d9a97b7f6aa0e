/** Block lists that the page offers by name. Their makers keep them, and each is fetched only once someone adds it. */

export interface WellKnownList {
  readonly name: string;
  readonly blocks: string;
  readonly maker: { readonly name: string; readonly home: string };
  readonly url: string;
}

const STEVEN_BLACK = { name: 'Steven Black and contributors', home: 'https://github.com/StevenBlack/hosts' };
const HAGEZI = { name: 'HaGeZi', home: 'https://github.com/hagezi/dns-blocklists' };
const OISD = { name: 'oisd', home: 'https://oisd.nl/' };

export const WELL_KNOWN_LISTS: readonly WellKnownList[] = [
  {
    name: 'oisd small',
    blocks: 'Ads, with care to break no site',
    maker: OISD,
    url: 'https://small.oisd.nl/',
  },
  {
    name: 'StevenBlack hosts',
    blocks: 'Ads, trackers and malware',
    maker: STEVEN_BLACK,
    url: 'https://raw.githubusercontent.com/StevenBlack/hosts/master/hosts',
  },
  {
    name: 'HaGeZi Threat Intelligence, mini',
    blocks: 'Malware, phishing and scams',
    maker: HAGEZI,
    url: 'https://raw.githubusercontent.com/hagezi/dns-blocklists/main/adblock/tif.mini.txt',
  },
  {
    name: 'oisd NSFW',
    blocks: 'Pornography and other adult sites',
    maker: OISD,
    url: 'https://nsfw.oisd.nl/',
  },
  {
    name: 'StevenBlack gambling',
    blocks: 'Betting and casinos',
    maker: STEVEN_BLACK,
    url: 'https://raw.githubusercontent.com/StevenBlack/hosts/master/alternates/gambling-only/hosts',
  },
  {
    name: 'HaGeZi Bypass',
    blocks: 'VPNs, proxies and encrypted DNS, which get around blocks',
    maker: HAGEZI,
    url: 'https://raw.githubusercontent.com/hagezi/dns-blocklists/main/adblock/doh-vpn-proxy-bypass.txt',
  },
];

/** A list's name if it is a well-known one, and else its URL. */
export const titleOf = ({ url }: { readonly url: string }): string =>
  WELL_KNOWN_LISTS.find((list) => list.url === url)?.name ?? url;
