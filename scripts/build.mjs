// Writes the command to dist/leproxy.cjs. Unless --command-only is given, it also writes the
// library with its types to lib/, and the licences of the code in both to dist/.
import { mkdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { bundleCommand, bundleLibrary, LICENSES_FILE, root } from './bundle.mjs';

/** In one step, because a running proxy starts its helper processes from the same file. */
function write(name, text, mode) {
  const path = join(root, name);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(`${path}.${process.pid}`, text, { mode });
  renameSync(`${path}.${process.pid}`, path);
}

const command = await bundleCommand();
write('dist/leproxy.cjs', command.code, 0o755);

if (!process.argv.includes('--command-only')) {
  const { licensesOf } = await import('./build-licenses.mjs');
  const { publicTypes } = await import('./build-types.mjs');
  const library = await bundleLibrary();
  rmSync(join(root, 'lib'), { recursive: true, force: true });
  write('lib/index.js', library.code);
  for (const [name, text] of publicTypes()) write(name, text);
  write(`dist/${LICENSES_FILE}`, licensesOf([...command.sources, ...library.sources]));
}
