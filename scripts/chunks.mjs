// Joins the chunks of a split build into one script, in which each is a string until it is first imported. V8 would
// otherwise parse every feature at every start, which takes 20 ms and 2 MiB more.
import { basename } from 'node:path';
import { compileFunction } from 'node:vm';
import { transform } from 'esbuild';

// In esbuild's output, only top-level statements start in the first column.
const IMPORT = /^import (?:(\{[^}]*\}|\* as \w+|\w+) from )?("[^"]+");$/gm;
const EXPORT = /^export \{([^}]*)\};$/m;
const DYNAMIC_IMPORT = /\bimport\(("[^"]+")\)/g;
const VARIABLES = /^(?:var|let) ([\w$, ]+)/gm;

/** An importer would not see an exported variable change. Once they are constants, esbuild finds each assignment. */
async function refuseChangingExports(code) {
  const exported = new Set(EXPORT.exec(code)?.[1].match(/(?<=^ {2})[\w$]+/gm));
  const withConstants = code.replace(VARIABLES, (declaration, names) =>
    names.split(/[, ]+/).some((name) => exported.has(name)) ? `const ${names}` : declaration,
  );
  await transform(withConstants, { logOverride: { 'assign-to-constant': 'error' } });
}

/**
 * Turns a module into the body of a function that returns its exports. Imports are copied once, so calls between chunks
 * cost nothing extra.
 */
function asFunctionBody(code, imports, loader) {
  const expected = imports.filter(({ kind }) => kind !== 'require-call').length;
  const found = [...code.matchAll(IMPORT), ...code.matchAll(DYNAMIC_IMPORT)].length;
  if (found !== expected)
    throw new Error(`a chunk has ${expected} imports, but ${found} places look like one`);
  return code
    .replace(IMPORT, (_, names, path) => {
      if (names === undefined) return `${loader(path)};`;
      return `const ${names.replace('* as ', '').replaceAll(' as ', ': ')} = ${loader(path)};`;
    })
    .replace(DYNAMIC_IMPORT, (_, path) => `Promise.resolve().then(() => ${loader(path)})`)
    .replace(EXPORT, (_, names) => `return {${names.replace(/([\w$]+) as ([\w$]+)/g, '$2: $1')}};`);
}

/** Names stay, for stack traces and profiles. */
async function minified(body) {
  const { code } = await transform(`'use strict';${body}`, {
    target: 'node20',
    minifyWhitespace: true,
    minifySyntax: true,
    // Node prints the whole line of an uncaught error.
    lineLimit: 160,
  });
  // esbuild escapes no character in a regular expression, and one of them makes V8 keep all the text at twice its size.
  const wide = /.{0,40}\P{ASCII}/u.exec(code);
  if (wide) throw new Error(`write the last character of this as an escape: ${wide[0]}`);
  // A syntax error must fail the build, not the first use of a feature.
  compileFunction(code);
  return code.trim();
}

/** Stack traces name a chunk by its largest source file, one of ours if it has any. */
function nameOf({ inputs, entryPoint }) {
  const bySize = Object.keys(inputs).sort((a, b) => inputs[b].bytesInOutput - inputs[a].bytesInOutput);
  return bySize.find((path) => !path.includes('node_modules/')) ?? bySize[0] ?? entryPoint ?? 'runtime';
}

/** An old Node must be able to parse this, or it could not say that it is too old. */
const LOADER = `const loaded = new Map();
function loadChunk(index) {
  if (!loaded.has(index)) {
    const [name, code] = chunks[index];
    const run = require('node:vm').compileFunction(code(), ['require', 'loadChunk'], { filename: 'leproxy/' + name });
    loaded.set(index, run(require, loadChunk));
  }
  return loaded.get(index);
}`;

export async function joinChunks({ outputFiles, metafile }, entryPoint) {
  const outputs = Object.entries(metafile.outputs);
  const indexes = new Map(outputs.map(([path], index) => [`"./${basename(path)}"`, index]));
  const loader = (path) => (indexes.has(path) ? `loadChunk(${indexes.get(path)})` : `require(${path})`);
  const lines = await Promise.all(
    outputs.map(async ([path, output]) => {
      const { text } = outputFiles.find((file) => basename(file.path) === basename(path));
      await refuseChangingExports(text);
      const code = await minified(asFunctionBody(text, output.imports, loader));
      // Inside a function, V8 makes no copy of the string until it is called.
      return `[${JSON.stringify(nameOf(output))}, () => ${JSON.stringify(code)}],`;
    }),
  );
  const entry = outputs.findIndex(([, output]) => output.entryPoint === entryPoint);
  return ['const chunks = [', ...lines, '];', LOADER, `loadChunk(${entry});`, ''].join('\n');
}
