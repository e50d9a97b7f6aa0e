// Writes the command to dist/leproxy.cjs and, unless --command-only is given, the library with its types to lib/.
import { execFileSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { bundleCommand, bundleLibrary, root } from './bundle.mjs';

await bundleCommand('dist/leproxy.cjs');

if (!process.argv.includes('--command-only')) {
  rmSync(join(root, 'lib'), { recursive: true, force: true });
  await bundleLibrary('lib/index.js');
  const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
  execFileSync(process.execPath, [tsc, '-p', 'scripts/tsconfig.types.json'], { cwd: root, stdio: 'inherit' });
}
