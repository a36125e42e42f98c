// Behind the root's npm scripts: brings a clone up to date, then does what was asked.
// It runs before anything is installed, so it imports only Node's own modules.
import { availableParallelism } from 'node:os';
import { pathToFileURL } from 'node:url';
import { build } from './bootstrap/build.js';
import { hasTools, install, refuseLinkedGitInstall } from './bootstrap/install.js';
import { fail, inRoot, root, tool } from './bootstrap/run.js';

/**
 * Runs a program in this process, so that signals and the exit code need no forwarding.
 * The npm scripts use `exec` for the same reason: a shell in between would swallow npm's signals.
 */
async function become(program, args) {
  process.argv = [process.execPath, inRoot(program), ...args];
  await import(pathToFileURL(inRoot(program)).href);
}

const tasks = {
  async start(args) {
    install();
    build();
    // npm moves to the root, but paths in flags mean what they meant where the user typed them.
    process.chdir(process.env.INIT_CWD ?? '.');
    await become('apps/cli/bin/run.js', ['testnet', ...args]);
  },

  async test(args) {
    install();
    build();
    process.chdir(root);
    await become('node_modules/vitest/vitest.mjs', ['run', ...args]);
  },

  /** Runs a program of tools/ that needs the built packages. */
  async script([name, ...args]) {
    install();
    build();
    process.chdir(process.env.INIT_CWD ?? '.');
    await become(`tools/${name}.js`, args);
  },

  build() {
    refuseLinkedGitInstall();
    // npm may call this in the middle of an install of its own, which must not start another.
    if (!hasTools()) install();
    build();
  },

  typecheck() {
    install();
    // Each package's own build checks its types. Nx runs it only where a source or a dependency has changed.
    const options = [`--parallel=${availableParallelism()}`, '--output-style=static'];
    tool('The type check', 'nx', ['run-many', '--target=build', ...options]);
  },

  lint(args) {
    install();
    build();
    // The boundary rule reads the project graph that this stores, and checks nothing without it.
    tool('Reading the project graph', 'nx', ['show', 'projects']);
    tool('ESLint', 'eslint', ['--max-warnings=0', ...args]);
    tool('Knip', 'knip', ['--no-progress', '--no-config-hints']);
    tool('Prettier', 'prettier', ['--check', '--cache', '.']);
  },
};

const [major, minor] = process.versions.node.split('.').map(Number);
// Earlier releases of 20 and 22, and all of 21, cannot `require` an ES module.
if (!(major > 22 || (major === 22 && minor >= 12) || (major === 20 && minor >= 19))) {
  fail(`This is Node ${process.versions.node}. Install Node 20.19, or 22.12 or later.`);
}

const [name, ...args] = process.argv.slice(2);
if (!Object.hasOwn(tasks, name))
  fail(`Usage: node tools/bootstrap.js ${Object.keys(tasks).join('|')} [ARGS]`);
await tasks[name](args);
