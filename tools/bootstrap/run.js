import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';

export const root = join(import.meta.dirname, '..', '..');

export function inRoot(...parts) {
  return join(root, ...parts);
}

/** Everything goes to stderr: stdout belongs to the program being started, which may print JSON. */
export function say(text) {
  process.stderr.write(`${text}\n`);
}

export function fail(text, status = 1) {
  say(text);
  process.exit(status);
}

/** Runs a step in the root. Its output is shown only if it fails, and then this process ends too. */
export function run(step, command, args, options = {}) {
  const result = spawnSync(command, args, { cwd: root, encoding: 'utf8', maxBuffer: Infinity, ...options });
  if (result.error) fail(`${step} could not start: ${result.error.message}`);
  if (result.status !== 0) fail(`${result.stdout}${result.stderr}\n${step} failed.`, result.status ?? 1);
}

/** Runs the first command of an installed package, on this Node. */
export function tool(step, name, args) {
  const { bin } = JSON.parse(readFileSync(inRoot('node_modules', name, 'package.json'), 'utf8'));
  const program = inRoot('node_modules', name, typeof bin === 'string' ? bin : Object.values(bin)[0]);
  const env = { ...process.env, NX_DAEMON: 'false', NX_NO_CLOUD: 'true', NX_TUI: 'false' };
  run(step, process.execPath, [program, ...args], { env });
}
