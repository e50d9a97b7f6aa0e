// The library's declaration files.
import { join, posix, relative, sep } from 'node:path';
import ts from 'typescript';
import { root } from './bundle.mjs';

const ENTRY = 'lib/index.d.ts';

function fail(diagnostics) {
  throw new Error(ts.formatDiagnostics(diagnostics, ts.createCompilerHost({})));
}

function allDeclarations() {
  const { options } = ts.getParsedCommandLineOfConfigFile(
    join(root, 'tsconfig.json'),
    {
      noEmit: false,
      declaration: true,
      emitDeclarationOnly: true,
      stripInternal: true,
      rootDir: join(root, 'src'),
      outDir: join(root, 'lib'),
    },
    { ...ts.sys, onUnRecoverableConfigFileDiagnostic: (diagnostic) => fail([diagnostic]) },
  );
  const files = new Map();
  const { diagnostics } = ts
    .createProgram([join(root, 'src/index.ts')], options)
    .emit(undefined, (path, text) => files.set(relative(root, path).replaceAll(sep, '/'), text));
  if (diagnostics.length > 0) fail(diagnostics);
  return files;
}

/** Gives the text of each file, by its path. Files that the exports never lead to are left out. */
export function publicTypes() {
  const all = allDeclarations();
  // TypeScript loads no global types unless it is asked to, and ours speak of Node's sockets.
  const reached = new Map([[ENTRY, `/// <reference types="node" />\n${all.get(ENTRY)}`]]);
  for (const [path, text] of reached) {
    for (const { fileName } of ts.preProcessFile(text).importedFiles) {
      if (fileName.startsWith('node:')) continue;
      const next = posix.join(posix.dirname(path), fileName).replace(/\.js$/, '.d.ts');
      if (!all.has(next)) throw new Error(`${path} needs the types of ${fileName}, which users do not get`);
      if (!reached.has(next)) reached.set(next, all.get(next));
    }
  }
  return reached;
}
