// How the source becomes one file. The build, the release and the tests share this.
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

export const root = fileURLToPath(new URL('..', import.meta.url));
export const { version } = JSON.parse(readFileSync(resolve(root, 'package.json'), 'utf8'));
export const define = { LEPROXY_VERSION: JSON.stringify(version) };

/** The text that `import text from './file?embed'` gives. */
export async function embed(path) {
  if (path.endsWith('.html')) return readFileSync(path, 'utf8');
  const where = /[\\/]page[\\/]/.test(path)
    ? { platform: 'browser', format: 'iife' }
    : { platform: 'node', format: 'cjs' };
  const { outputFiles } = await build({
    entryPoints: [path],
    bundle: true,
    minify: true,
    write: false,
    target: 'es2022',
    legalComments: 'none',
    ...where,
  });
  return outputFiles[0].text.trim();
}

const embedPlugin = {
  name: 'embed',
  setup(bundler) {
    bundler.onResolve({ filter: /\?embed$/ }, ({ path, resolveDir }) => ({
      path: resolve(resolveDir, path.replace('?embed', '')),
      suffix: '?embed',
    }));
    bundler.onLoad({ filter: /./ }, async ({ path, suffix }) =>
      suffix === '?embed' ? { contents: await embed(path), loader: 'text' } : undefined,
    );
  },
};

// In old syntax, and the rest is lowered far enough, so that an old Node gets to say this.
const START = `#!/usr/bin/env node
"use strict";
if (parseInt(process.versions.node, 10) < 20) {
  console.error("leproxy needs Node.js 20 or later; this is " + process.version);
  process.exit(69);
}`;

const common = {
  absWorkingDir: root,
  bundle: true,
  platform: 'node',
  define,
  plugins: [embedPlugin],
  legalComments: 'none',
  metafile: true,
};

export function bundleCommand(outfile) {
  // Keeping `node:` names and native private members costs nothing on Node 14, the oldest that must parse the file.
  return build({
    ...common,
    entryPoints: ['src/cli/main.ts'],
    outfile,
    format: 'cjs',
    target: 'node14.6',
    supported: { 'dynamic-import': false },
    banner: { js: START },
  });
}

export function bundleLibrary(outfile) {
  return build({ ...common, entryPoints: ['src/index.ts'], outfile, format: 'esm', target: 'node20' });
}
