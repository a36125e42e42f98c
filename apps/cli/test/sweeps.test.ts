import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, it } from 'vitest';

const BIN = join(import.meta.dirname, '..', 'bin', 'run.js');
const folder = mkdtempSync(join(tmpdir(), 'consensus-sweeps-'));
afterAll(() => rmSync(folder, { recursive: true }));

/** Takes a command as the CLI prints it. */
function run(command: string) {
  const args = [BIN, ...command.split(' ').slice(1), '--json'];
  const { status, stdout } = spawnSync(process.execPath, args, { cwd: folder, encoding: 'utf8' });
  return { status, ...JSON.parse(stdout) };
}

describe('the sweeps', () => {
  it('twins finds a fork on its threads, exits 1, and saves a file that forks again', () => {
    const found = run(
      'consensus twins --engine qbft --twins 2 --limit 1000 --jobs 2 --max-failures 1 --shrink 1',
    );
    expect(found).toMatchObject({ status: 1, runs: 20 });
    expect(found.failures[0]).toMatchObject({
      checker: 'agreement',
      command: expect.stringContaining('--limit 1'),
    });
    expect(run(found.failures[0].fileCommand)).toMatchObject({
      status: 1,
      failures: [{ checker: 'agreement' }],
    });
  });

  it('check makes one run for each engine and seed of its shard', () => {
    const report = run('consensus check --engines qbft,hotstuff --seeds 3 --shard 3/3 --jobs 1');
    expect(report).toMatchObject({ status: 0, runs: 2, failures: [] });
  });
});

it('replay exits 1 at the first step that differs', () => {
  expect(run('consensus simulate --engine qbft --delay 10ms --blocks 2 --trace run.trace').status).toBe(0);
  const path = join(folder, 'run.trace');
  const lines = readFileSync(path, 'utf8').split('\n');
  const altered = lines.findIndex((line) => line.includes('"type":"finalize"'));
  writeFileSync(
    path,
    lines.with(altered, lines[altered].replace('"type":"finalize"', '"type":"halt"')).join('\n'),
  );
  expect(run('consensus replay run.trace')).toMatchObject({ status: 1, divergence: { line: altered + 1 } });
});
