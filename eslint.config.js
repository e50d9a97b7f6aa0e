import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import typescript from 'typescript-eslint';
import imports from './scripts/lint-imports.mjs';

/** The parts of src/, from the ground up. Each imports only from those before it. See docs/architecture.md. */
const FOLDERS = [
  ...['net', 'wire', 'io', 'state', 'workers', 'dns', 'logins', 'rules', 'limits', 'connectors', 'routing'],
  ...['server', 'library', 'index.ts', 'config', 'log', 'lists', 'certificates', 'stats', 'admin', 'daemon'],
  ...['run', 'cli'],
];

/** One function decides about a destination, so the parts of a verdict are closed to all other folders. */
const ONLY_FROM = { 'rules/policy.ts': ['routing'], 'routing/decide.ts': ['routing'] };

/** The compiler holds every handler to admission, as long as nobody casts their way around it. */
const FORGED_ADMISSION = {
  selector:
    'TSAsExpression > TSTypeReference[typeName.name=/^(Asker|Admitted|AdmittedClient|AdmittedQuestion)$/]',
  message: 'Only admission makes this value; see docs/architecture.md.',
};

const EXPORTED_VARIABLE = {
  selector: 'ExportNamedDeclaration > VariableDeclaration[kind!="const"]',
  message: 'Importers in the single file would not see this change; see scripts/chunks.mjs.',
};

export default defineConfig(
  { ignores: ['dist', 'lib', 'release'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  { files: ['**/*.{ts,tsx,mts}'], extends: [typescript.configs.recommended] },
  {
    files: ['src/**/*.{ts,tsx}'],
    extends: [typescript.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-non-null-assertion': 'error',
      '@typescript-eslint/switch-exhaustiveness-check': 'error',
      eqeqeq: 'error',
      'no-restricted-syntax': ['error', EXPORTED_VARIABLE],
    },
  },
  {
    files: ['src/**/*.{ts,tsx}'],
    plugins: { imports },
    rules: {
      'imports/direction': ['error', ...FOLDERS],
      'imports/no-circle': 'error',
      'imports/only-from': ['error', ONLY_FROM],
    },
  },
  {
    files: ['src/**/*.{ts,tsx}'],
    ignores: ['src/routing/asker.ts', 'src/server/admission.ts', 'src/server/admit-request.ts'],
    rules: { 'no-restricted-syntax': ['error', EXPORTED_VARIABLE, FORGED_ADMISSION] },
  },
  {
    files: [
      'src/{net,wire,logins,rules,limits,connectors,server,library,stats,admin}/**/*.ts',
      'src/index.ts',
    ],
    rules: {
      'no-restricted-imports': ['error', 'node:process'],
      'no-restricted-globals': ['error', { name: 'process', message: 'Have the caller pass the value in.' }],
    },
  },
);
