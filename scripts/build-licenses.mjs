// The licence texts of leproxy and of the packages that are bundled with it.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from './bundle.mjs';

const PACKAGE_FOLDER = /^.*node_modules\/(@[^/]+\/)?[^/]+/;

export function licenseSection(title, text) {
  return `${'='.repeat(80)}\n${title}\n${'='.repeat(80)}\n\n${text.replaceAll('\r\n', '\n').trim()}\n\n`;
}

const readIn = (folder, file) => readFileSync(join(root, folder, file), 'utf8');

/** The folders of all that a package depends on, however deep. */
function dependenciesOf(folder) {
  const { dependencies = {} } = JSON.parse(readIn(folder, 'package.json'));
  return Object.keys(dependencies).flatMap((name) => {
    const nested = `${folder}/node_modules/${name}`;
    const found = existsSync(join(root, nested)) ? nested : `node_modules/${name}`;
    return [found, ...dependenciesOf(found)];
  });
}

function packagesIn(source) {
  const [folder] = PACKAGE_FOLDER.exec(source) ?? [];
  if (!folder) return [];
  // A minified file is a bundle itself, and esbuild cannot see what went into it.
  return source.endsWith('.min.js') ? [folder, ...dependenciesOf(folder)] : [folder];
}

function licenseIn(folder) {
  const read = (file) => readIn(folder, file);
  // `licenses` is an older form, which ssh2 uses.
  const { name, version, licenses, license = licenses?.[0]?.type } = JSON.parse(read('package.json'));
  const files = readdirSync(join(root, folder)).filter((file) => /^(licen[cs]e|copying|notice)/i.test(file));
  if (files.length === 0) throw new Error(`${name} is bundled, but has no licence file`);
  return licenseSection(`${name} ${version} (${license})`, files.sort().map(read).join('\n'));
}

/** Data in a package that its licence file does not cover. */
const DATA_NOTICES = {
  'node_modules/tldts': licenseSection(
    'Public Suffix List, in tldts (MPL-2.0)',
    'The list is subject to the Mozilla Public License, v. 2.0: https://mozilla.org/MPL/2.0/\n' +
      'Its source is at https://publicsuffix.org/list/public_suffix_list.dat',
  ),
};

/** `sources` are paths as esbuild's metafile gives them. */
export function licensesOf(sources) {
  const folders = new Set(sources.flatMap(packagesIn));
  return ['.', ...[...folders].sort()]
    .map((folder) => licenseIn(folder) + (DATA_NOTICES[folder] ?? ''))
    .join('');
}
