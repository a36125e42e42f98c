import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { quickCli, scratch } from './harness.js';

const folder = scratch();

/** Takes a command as the CLI prints it. */
async function run(command: string, ...more: string[]) {
  const { code, stdout } = await quickCli(...command.split(' ').slice(1), ...more, '--json');
  return { status: code, ...JSON.parse(stdout) };
}

describe('the sweeps', () => {
  it('twins finds a fork on its threads, exits 1, and saves a file that forks again', async () => {
    const found = await run(
      'consensus twins --engine qbft --twins 2 --limit 1000 --jobs 2 --max-failures 1 --shrink 1 --save-to',
      folder,
    );
    expect(found).toMatchObject({ status: 1, runs: 20 });
    expect(found.failures[0]).toMatchObject({
      checker: 'agreement',
      command: expect.stringContaining('--limit 1'),
    });
    expect(await run(found.failures[0].fileCommand)).toMatchObject({
      status: 1,
      failures: [{ checker: 'agreement' }],
    });
  });

  it('check makes one run for each engine and seed of its shard', async () => {
    const report = await run('consensus check --engines qbft,hotstuff --seeds 3 --shard 3/3 --jobs 1');
    expect(report).toMatchObject({ status: 0, runs: 2, failures: [] });
  });
});

it('replay exits 1 at the first step that differs', async () => {
  const path = join(folder, 'run.trace');
  expect((await run('consensus simulate --engine qbft --delay 10ms --blocks 2 --trace', path)).status).toBe(
    0,
  );
  const lines = readFileSync(path, 'utf8').split('\n');
  const altered = lines.findIndex((line) => line.includes('"type":"finalize"'));
  writeFileSync(
    path,
    lines.with(altered, lines[altered].replace('"type":"finalize"', '"type":"halt"')).join('\n'),
  );
  expect(await run('consensus replay', path)).toMatchObject({ status: 1, divergence: { line: altered + 1 } });
});
