import js from '@eslint/js';
import nx from '@nx/eslint-plugin';
import { builtinModules } from 'node:module';
import { defineConfig, globalIgnores } from 'eslint/config';
import ts from 'typescript-eslint';

/** A layer may import the layers in its row, and whatever those may import. */
const LAYERS = {
  crypto: [],
  scheduler: [],
  formats: [],
  core: ['crypto'],
  engine: ['core', 'scheduler'],
  kvstore: ['core'],
  batches: ['core'],
  replica: ['core', 'scheduler', 'batches'],
  node: ['replica', 'formats'],
  sim: ['replica', 'formats', 'kvstore'],
  conformance: ['sim'],
  testnet: ['node', 'kvstore'],
  report: ['formats'],
  cli: ['engine', 'conformance', 'testnet', 'report'],
};

const reachableFrom = (layer) => LAYERS[layer].flatMap((next) => [next, ...reachableFrom(next)]);

const depConstraints = Object.keys(LAYERS).map((layer) => ({
  sourceTag: `layer:${layer}`,
  onlyDependOnLibsWithTags: [...new Set(reachableFrom(layer))].map((name) => `layer:${name}`),
}));

const message = 'This package must replay exactly: take time, randomness and I/O from the host.';
const IMPURE_GLOBALS = [
  'Date',
  'performance',
  'process',
  'crypto',
  'fetch',
  'console',
  'setTimeout',
  'setInterval',
  'setImmediate',
  'queueMicrotask',
];
const PURE_MODULES = ['assert', 'assert/strict', 'buffer', 'util', 'zlib'];
const impureModules = builtinModules
  .filter((name) => !PURE_MODULES.includes(name))
  .flatMap((name) => [name, `node:${name}`]);

// No rule here needs type information, which keeps the lint fast. The compiler checks types.
export default defineConfig(
  globalIgnores(['**/dist/', '.nx/']),
  js.configs.recommended,
  ts.configs.recommended,
  {
    rules: {
      eqeqeq: 'error',
      'no-warning-comments': 'error',
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }],
    },
  },
  {
    files: ['**/*.{js,mjs,cjs}'],
    languageOptions: {
      globals: Object.fromEntries(Object.getOwnPropertyNames(globalThis).map((name) => [name, 'readonly'])),
    },
  },
  {
    files: ['{packages,apps}/*/src/**/*.ts'],
    plugins: { '@nx': nx },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-non-null-assertion': 'error',
      '@nx/enforce-module-boundaries': [
        'error',
        // Commands import a package lazily to start fast, and others may import the same one directly.
        { depConstraints, checkDynamicDependenciesExceptions: ['@consensus-engines/.*'] },
      ],
    },
  },
  {
    files: ['packages/{engine-*,core,scheduler,replica,batches,sim}/src/**/*.ts'],
    rules: {
      'no-restricted-globals': ['error', ...IMPURE_GLOBALS.map((name) => ({ name, message }))],
      'no-restricted-properties': ['error', { object: 'Math', property: 'random', message }],
      'no-restricted-imports': ['error', ...impureModules.map((name) => ({ name, message }))],
    },
  },
);
