import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import typescript from 'typescript-eslint';

/** What each folder of src/ may import. See docs/architecture.md. */
const LAYERS = {
  net: [],
  wire: ['net'],
  rules: ['net'],
  logins: ['net'],
  connectors: ['net', 'wire', 'rules'],
  server: ['net', 'wire', 'connectors'],
  report: ['net'],
};
const TYPES_ONLY = { server: ['rules'], report: Object.keys(LAYERS) };

function forbidImports(files, folders, typesAllowed = []) {
  const patterns = folders.map((folder) => ({
    regex: `^\\.\\.?/(\\.\\./)*${folder}/`,
    message: 'Imports point one way; see docs/architecture.md.',
    allowTypeImports: typesAllowed.includes(folder),
  }));
  return {
    files,
    rules: {
      '@typescript-eslint/no-restricted-imports': ['error', { patterns, paths: ['node:process'] }],
      'no-restricted-globals': ['error', { name: 'process', message: 'Only cli/ touches the process.' }],
    },
  };
}

export default defineConfig(
  { ignores: ['dist', 'lib', 'release'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  { files: ['**/*.{ts,mts}'], extends: [typescript.configs.recommended] },
  {
    files: ['src/**/*.ts'],
    extends: [typescript.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-non-null-assertion': 'error',
      '@typescript-eslint/switch-exhaustiveness-check': 'error',
      eqeqeq: 'error',
    },
  },
  Object.entries(LAYERS).map(([layer, allowed]) => {
    const others = [...Object.keys(LAYERS), 'cli'].filter(
      (other) => other !== layer && !allowed.includes(other),
    );
    return forbidImports([`src/${layer}/**/*.ts`], others, TYPES_ONLY[layer]);
  }),
  forbidImports(['src/index.ts'], ['cli']),
);
