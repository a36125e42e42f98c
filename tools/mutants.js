// Applies each seeded fault to a temporary copy of its source file, and fails unless a simulated run exposes it.
// Usage: npm run mutants -- [FILTER...] [--search N] [--jobs N]
import { execFile } from 'node:child_process';
import { existsSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { register } from 'node:module';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs, promisify } from 'node:util';
import { copyMutated, copyTestHelpers } from './mutants/copies.js';
import { listUrl, PACKAGES, runsOf } from './mutants/runs.js';

const TRIAL_TIMEOUT_MS = 300_000;
const USAGE = 'Usage: npm run mutants -- [FILTER...] [--search N] [--jobs N]';

function readArguments() {
  try {
    const options = {
      search: { type: 'string', default: '0' },
      jobs: { type: 'string', default: `${availableParallelism()}` },
    };
    const { values, positionals } = parseArgs({ options, allowPositionals: true });
    const [search, jobs] = [Number(values.search), Number(values.jobs)];
    if (!Number.isInteger(search) || !Number.isInteger(jobs) || search < 0 || jobs < 1)
      throw new Error('Give whole numbers.');
    return { filters: positionals.map((filter) => filter.toLowerCase()), search, jobs };
  } catch (error) {
    console.error(`${error.message}\n${USAGE}`);
    process.exit(2);
  }
}

/** A filter that names a package selects it. Any other must be part of a mutant's name. */
async function select(folders, filters) {
  const isIn = (folder, filter) => [folder, folder.replace(/^engine-/, '')].includes(filter);
  const byPackage = filters.filter((filter) => folders.some((folder) => isIn(folder, filter)));
  const byName = filters.filter((filter) => !byPackage.includes(filter));
  const selected = [];
  for (const folder of folders) {
    if (byPackage.length > 0 && !byPackage.some((filter) => isIn(folder, filter))) continue;
    for (const [place, mutant] of (await import(listUrl(folder))).default.entries()) {
      if (byName.every((filter) => mutant.name.toLowerCase().includes(filter)))
        selected.push({ folder, place, mutant });
    }
  }
  return selected;
}

/** The mutated code runs in a process of its own, where it can do no harm by looping or by throwing. */
async function runMutated(trial) {
  const script = join(import.meta.dirname, 'mutants', 'trial.js');
  const { stdout } = await promisify(execFile)(process.execPath, [script, JSON.stringify(trial)], {
    timeout: TRIAL_TIMEOUT_MS,
  });
  return JSON.parse(stdout.trimEnd().split('\n').at(-1));
}

const controls = new Map();

/** The first of these runs that fails without the mutation, if any does. */
async function failingControl(runs) {
  for (const { key, label, run } of runs) {
    if (!controls.has(key)) controls.set(key, run());
    const failure = await controls.get(key);
    if (failure !== null)
      return `${label} fails without the mutation too (${failure.checker}: ${failure.message})`;
  }
  return null;
}

async function judge({ folder, place, mutant }, helpers, scratch, search) {
  const copies = { ...helpers, ...copyMutated(join(PACKAGES, folder), mutant, scratch) };
  const catches = await runMutated({ copies, folder, place, search });
  if (catches.length === 0) return { verdict: 'SURVIVED', detail: 'no checker objected' };
  const runs = await runsOf(folder, mutant, search);
  const control = await failingControl(
    search > 0 ? catches.map(({ at }) => runs[at]) : runs.slice(0, catches[0].at + 1),
  );
  if (control !== null) return { verdict: 'UNPROVEN', detail: control };
  return {
    verdict: 'caught',
    detail: catches.map(({ at, checker }) => `${checker} in ${runs[at].label}`).join(', '),
  };
}

const { filters, search, jobs } = readArguments();
const scratch = mkdtempSync(join(tmpdir(), 'consensus-mutants-'));
process.on('exit', () => rmSync(scratch, { recursive: true, force: true }));
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

const folders = readdirSync(PACKAGES).filter((folder) =>
  existsSync(join(PACKAGES, folder, 'test', 'mutants.ts')),
);
const helpers = Object.assign(
  {},
  ...[...folders, 'sim'].map((folder) => copyTestHelpers(join(PACKAGES, folder), scratch)),
);
register('./mutants/loader.js', import.meta.url, { data: helpers });
const selected = await select(folders, filters);
if (selected.length === 0) {
  console.error(`No mutant matches. Give part of a name, or one of: ${folders.join(', ')}.\n${USAGE}`);
  process.exit(2);
}

let caught = 0;
const queue = selected.values();
async function work() {
  for (const entry of queue) {
    const { verdict, detail } = await judge(entry, helpers, scratch, search).catch((error) => ({
      verdict: error.code === 'STALE' ? 'STALE' : 'BROKEN',
      detail: error.killed ? 'it ran out of time' : error.stderr || error.message,
    }));
    if (verdict === 'caught') caught += 1;
    console.log(`${verdict.padEnd(8)}  ${entry.folder}: ${entry.mutant.name}: ${detail}`);
  }
}
await Promise.all(Array.from({ length: jobs }, work));
console.log(`\n${caught} of ${selected.length} mutants caught.`);
process.exitCode = caught === selected.length ? 0 : 1;
