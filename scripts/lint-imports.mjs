// ESLint rules for the imports of src/: they point one way between folders, never form a circle, and some files have
// only a few users.
// The published rules for circles pass over type imports, which count here.
import { existsSync, readFileSync } from 'node:fs';
import { dirname, relative, resolve, sep } from 'node:path';
import ts from 'typescript';

const SOURCE = resolve(import.meta.dirname, '../src');

const folderOf = (file) => relative(SOURCE, file).split(sep)[0];

/** The source files that a text imports, each with the position of its path. */
function importsOf(file, text) {
  return ts
    .preProcessFile(text)
    .importedFiles.filter(({ fileName }) => fileName.startsWith('.'))
    .flatMap(({ fileName, pos }) =>
      ['.ts', '.tsx'].map((end) => ({ target: resolve(dirname(file), fileName.replace(/\.js$/, end)), pos })),
    )
    .filter(({ target }) => existsSync(target));
}

const targets = new Map();

function targetsOf(file) {
  const text = readFileSync(file, 'utf8');
  if (targets.get(file)?.text !== text)
    targets.set(file, { text, files: importsOf(file, text).map(({ target }) => target) });
  return targets.get(file).files;
}

/** The files on a way of imports from one file to another, if there is one. */
function findPath(from, to, seen) {
  if (from === to) return [to];
  if (seen.has(from)) return undefined;
  seen.add(from);
  for (const next of targetsOf(from)) {
    const path = findPath(next, to, seen);
    if (path) return [from, ...path];
  }
  return undefined;
}

/** @param createCheck Gives, for one file, a function that says what is wrong with importing another. */
const importRule = (createCheck) => ({
  meta: { type: 'problem', schema: false },
  create: (context) => ({
    Program() {
      const check = createCheck(context.filename, context.options);
      for (const { target, pos } of importsOf(context.filename, context.sourceCode.text)) {
        const message = check(target);
        if (message) context.report({ loc: context.sourceCode.getLocFromIndex(pos), message });
      }
    },
  }),
});

export default {
  rules: {
    direction: importRule((file, folders) => (target) => {
      const [own, other] = [folderOf(file), folderOf(target)];
      if (!folders.includes(own)) return `Add ${own} to the folders in eslint.config.js.`;
      return folders.indexOf(other) > folders.indexOf(own)
        ? `${own} must not import from ${other}; see docs/architecture.md.`
        : undefined;
    }),
    'only-from': importRule((file, [users]) => (target) => {
      const name = relative(SOURCE, target).replaceAll(sep, '/');
      return users[name]?.includes(folderOf(file)) === false
        ? `Only ${users[name].join(', ')} may import ${name}; see docs/architecture.md.`
        : undefined;
    }),
    'no-circle': importRule((file) => {
      const seen = new Set();
      return (target) => {
        const path = findPath(target, file, seen)?.map((each) => relative(SOURCE, each));
        return path && `This import comes back here: ${path.join(' -> ')}.`;
      };
    }),
  },
};
