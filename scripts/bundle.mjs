// How the source becomes one file. The build, the release and the tests share this.
import { readFileSync } from 'node:fs';
import { relative, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { brotliCompressSync } from 'node:zlib';
import { build } from 'esbuild';
import { joinChunks } from './chunks.mjs';

export const root = fileURLToPath(new URL('..', import.meta.url));
export const { version } = JSON.parse(readFileSync(resolve(root, 'package.json'), 'utf8'));
export const LICENSES_FILE = 'LICENSES.txt';
export const define = { LEPROXY_VERSION: JSON.stringify(version) };

/** The source files that left bytes in a bundle. */
function sourcesOf({ metafile }) {
  return Object.values(metafile.outputs)
    .flatMap(({ inputs }) => Object.entries(inputs))
    .filter(([, { bytesInOutput }]) => bytesInOutput > 0)
    .map(([path]) => path);
}

const common = { absWorkingDir: root, bundle: true, legalComments: 'none', metafile: true, write: false };

/** A tunnel needs none of these parts of ssh2: its server, SFTP, HTTP agents, new keys, and keys with a passphrase. */
const trimSsh2 = {
  name: 'trim-ssh2',
  setup(bundler) {
    const inSsh2 = (result) => (args) =>
      /[\\/]ssh2[\\/]/.test(args.importer) ? { path: args.path, ...result } : undefined;
    const unused = /^bcrypt-pbkdf$|\/(?:server|SFTP|http-agents|keygen)\.js$/;
    bundler.onResolve({ filter: unused }, inSsh2({ namespace: 'empty' }));
    bundler.onResolve({ filter: /^cpu-features$|\.node$/ }, inSsh2({ external: true }));
    bundler.onLoad({ filter: /./, namespace: 'empty' }, () => ({ contents: 'module.exports = {}' }));
  },
};

/** With `DEBUG` set, iovalkey would print each command, and so the store's password. */
const silenceValkey = {
  name: 'silence-valkey',
  setup(bundler) {
    bundler.onResolve({ filter: /^debug$/ }, ({ path, importer }) =>
      /[\\/]iovalkey[\\/]/.test(importer) ? { path, namespace: 'silent' } : undefined,
    );
    bundler.onLoad({ filter: /./, namespace: 'silent' }, () => ({
      contents: 'exports.default = () => () => {}',
    }));
  },
};

/** The text that `import text from './file?embed'` gives. The files that went into it are added to `sources`. */
export async function embed(path, sources = []) {
  if (path.endsWith('.html')) return readFileSync(path, 'utf8');
  const where = /^src[\\/]admin[\\/]page[\\/]/.test(relative(root, path))
    ? { platform: 'browser', format: 'iife' }
    : { platform: 'node', format: 'cjs' };
  const result = await build({
    ...common,
    ...where,
    entryPoints: [path],
    minify: true,
    target: 'es2022',
    plugins: [trimSsh2, silenceValkey],
  });
  sources.push(...sourcesOf(result));
  return result.outputFiles[0].text.trim();
}

/** The same for `?packed`, compressed with Brotli and in base64. It is for big scripts that few runs need. */
export async function pack(path, sources = []) {
  return brotliCompressSync(await embed(path, sources)).toString('base64');
}

/** What each kind of import gives. */
export const EMBEDDERS = { '?embed': embed, '?packed': pack };

export const embedPlugin = (sources) => ({
  name: 'embed',
  setup(bundler) {
    bundler.onResolve({ filter: /\?(embed|packed)$/ }, ({ path, resolveDir }) => {
      const [file, kind] = path.split('?');
      return { path: resolve(resolveDir, file), suffix: `?${kind}` };
    });
    bundler.onLoad({ filter: /./ }, async ({ path, suffix }) =>
      suffix ? { contents: await EMBEDDERS[suffix](path, sources), loader: 'text' } : undefined,
    );
  },
});

/**
 * Gives the code, and the source files that went into it, those of embedded scripts too. `codeOf` takes it from esbuild's
 * result.
 */
async function bundle(options, codeOf = ({ outputFiles }) => outputFiles[0].text) {
  const embedded = [];
  const result = await build({
    ...common,
    platform: 'node',
    target: 'node20',
    ...options,
    define,
    plugins: [embedPlugin(embedded)],
  });
  return { code: await codeOf(result), sources: [...sourcesOf(result), ...embedded] };
}

/** The variables that a shell drops, for their names, or sets itself. */
const SHELL_ALTERS =
  '^([0-9]|[^=]*[^=A-Za-z0-9_]|(_|PWD|OLDPWD|SHLVL|SHELLOPTS|BASH[A-Z_]*|IFS|OPT[A-Z]*|PS[124]|PPID|LINENO|RANDOM)=)';

/**
 * Node resets some of what `run` must pass on, so a shell notes that first, for src/run/command/start-state.ts. To
 * JavaScript each line is a string and a comment. bin/leproxy.js cannot do the same: npm makes its Windows shims
 * from the first line.
 */
const SHELL_LINES = [
  'case " $* " in *" run "*) if [ -r /proc/$$/environ ]; then export LEPROXY_START=',
  '  for LEPROXY_FD in 0 1 2; do [ -h /proc/$$/fd/$LEPROXY_FD ] || LEPROXY_START="${LEPROXY_START}Closed:$LEPROXY_FD "; done',
  '  LEPROXY_START=$LEPROXY_START$(exec 2>/dev/null; export LC_ALL=C PATH=/usr/bin:/bin:$PATH; echo "For:$$ "',
  '    grep -hE "^(SigIgn|Max open)" /proc/self/status /proc/self/limits; echo Variables:',
  `    { grep -zaE '${SHELL_ALTERS}' /proc/$$/environ; [ $? -gt 1 ] || echo; } | head -c 90000 | base64) || :`,
  'fi; esac; exec node "$0" "$@"',
];

const BANNER = `#!/bin/sh
${SHELL_LINES.map((line) => `':' //; ${line}`).join('\n')}
// leproxy ${version}, MIT licence. ${LICENSES_FILE} has the licences of all code in this file.
'use strict';
if (parseInt(process.versions.node, 10) < 20) {
  console.error('leproxy needs Node.js 20 or later; this is ' + process.version);
  process.exit(69);
}
// Until this has a listener, the signal opens Node's debugger.
process.on('SIGUSR1', function () {});`;

export function bundleCommand() {
  const main = 'src/cli/main.ts';
  return bundle(
    { entryPoints: [main], format: 'esm', splitting: true, outdir: 'dist', entryNames: '[hash]' },
    async (result) => `${BANNER}\n${await joinChunks(result, main)}`,
  );
}

export function bundleManPage() {
  return bundle({ entryPoints: ['src/cli/man-page.ts'], format: 'cjs' });
}

export function bundleLibrary() {
  return bundle({ entryPoints: ['src/index.ts'], format: 'esm' });
}
