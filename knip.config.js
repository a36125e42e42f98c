import { root } from './tools/bootstrap/run.js';
import { readManifest } from './tools/bootstrap/workspace.js';

const { dependencies, optionalDependencies } = readManifest(root);
const TESTS = ['test/**/*.test.ts', 'test/mutants.ts'];

// Besides the tests, `entry` names the files that are started by path, where no import leads.
export default {
  ignoreExportsUsedInFile: { interface: true, type: true },
  // An engine's entries export it both by name and as the default.
  exclude: ['duplicates'],
  ignoreBinaries: ['mount', 'umount', 'unshare', 'openssl', 'promtool'],
  workspaces: {
    '.': {
      entry: ['tools/*.{js,ts}', 'tools/load/*.js', 'tools/mutants/trial.js', 'examples/**/*.{js,ts}'],
      project: ['{tools,examples}/**/*.{js,ts}'],
      // The root names what it bundles, which tools/packages.test.ts checks. The bootstrap starts Nx by path.
      ignoreDependencies: [...Object.keys({ ...dependencies, ...optionalDependencies }), 'nx'],
    },
    'packages/*': { entry: TESTS },
    'packages/report': { entry: ['src/browser/{report,dashboard}.ts', ...TESTS] },
    'packages/testnet': { entry: ['src/bench/baseline-node.ts', ...TESTS] },
    'apps/cli': { entry: ['src/main.ts', 'src/commands/*.ts', 'src/network/node-program.ts', ...TESTS] },
  },
};
