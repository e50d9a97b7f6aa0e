/** The list formats. To add one, write a `Format` in a file beside this one and name it in `createFormats`. */
import { adblock } from './adblock.js';
import { addressRange } from './address-range.js';
import { clash } from './clash.js';
import { blockComments } from './comments.js';
import { dnsmasq } from './dnsmasq.js';
import type { Format, ListHints } from './format.js';
import { hosts, strictHosts } from './hosts.js';
import { piHoleExport } from './pi-hole.js';
import { plain } from './plain.js';
import { privoxy } from './privoxy.js';
import { regexCells, regexLines } from './regex.js';
import { RegexReader } from './regex-reader.js';
import { rpz } from './rpz.js';
import { service } from './service.js';
import { spreadsheet } from './spreadsheet.js';
import { unbound } from './unbound.js';

export type ListKind = 'block-list' | 'block-hosts' | 'allow-list';

/** A spreadsheet's cell may hold a line of any format that needs no other line. */
function formatsOfCells(hints: ListHints, regexes: RegexReader): Format[] {
  return [
    regexCells(regexes),
    addressRange(),
    hosts(),
    dnsmasq(),
    adblock(hints),
    plain({ adblock: 'rules' }),
  ];
}

/** The formats for one list. The first that recognises a line reads it, so the loosest come last. */
export function createFormats(kind: ListKind, hints: ListHints): Format[] {
  if (kind === 'block-hosts') return [blockComments(), strictHosts()];
  const regexes = new RegexReader();
  return [
    blockComments(),
    privoxy(),
    service(),
    piHoleExport(regexes),
    regexLines(regexes, hints),
    addressRange(),
    hosts(),
    dnsmasq(),
    unbound(),
    rpz(),
    clash(),
    spreadsheet({
      hints,
      allowList: kind === 'allow-list',
      cellFormats: formatsOfCells(hints, regexes),
      regexes,
    }),
    adblock(hints),
    plain(hints),
  ];
}
