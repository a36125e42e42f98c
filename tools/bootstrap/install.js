import { existsSync, statSync } from 'node:fs';
import { fail, inRoot, run, say } from './run.js';

function modifiedMs(path) {
  return statSync(inRoot(path), { throwIfNoEntry: false })?.mtimeMs ?? 0;
}

export function hasTools() {
  return existsSync(inRoot('node_modules/@typescript/native'));
}

export function install() {
  // npm writes this record last, so an interrupted install does not pass for a whole one.
  const installedMs = modifiedMs('node_modules/.package-lock.json');
  if (hasTools() && installedMs >= modifiedMs('package-lock.json')) return;

  say('Installing dependencies...');
  const verb = installedMs === 0 ? 'ci' : 'install';
  // A global install from git calls this with its own settings in the environment.
  const here = ['--global=false', '--install-links=false', '--prefix=.'];
  const args = [verb, ...here, '--include=dev', '--no-audit', '--no-fund', '--loglevel=error'];
  run(`npm ${verb}`, 'npm', args, { shell: process.platform === 'win32' });
}

/** npm would link the global package to a temporary clone, delete the clone, and fail minutes later. */
export function refuseLinkedGitInstall() {
  const { npm_config_global, npm_config_install_links, _PACOTE_NO_PREPARE_ } = process.env;
  const isFromGit = _PACOTE_NO_PREPARE_ !== undefined;
  if (isFromGit && npm_config_global === 'true' && npm_config_install_links !== 'true') {
    fail('A global install from git needs one more flag: npm install --global --install-links URL');
  }
}
