/** Runs the same light load over the same slow links in the simulator and on a testnet, and compares finality. */
import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { InputError } from '@consensus-engines/formats';
import { loadBuiltInVariants } from '../../apps/cli/dist/modules/engines.js';
import { enginesIn, runTool, time } from './shared.js';

const CLI = fileURLToPath(new URL('../../apps/cli/bin/run.js', import.meta.url));
const MAX_ERROR = 0.1;

await runTool(
  { engines: undefined, delay: '50ms', load: '20', duration: '10s' },
  async ({ engines, ...flags }, checks) => {
    const list = engines ?? (await loadBuiltInVariants()).map(({ reference }) => reference).join();
    for (const { name, reference } of await enginesIn(list)) {
      await checks.attempt(name, () => {
        const [simulatedMs, realMs] = ['simulate', 'testnet'].map((command) =>
          finalityMs(command, { engine: reference, ...flags }),
        );
        const error = Math.abs(simulatedMs - realMs) / realMs;
        checks.add(
          name,
          'Median finality',
          `${time(simulatedMs)} simulated, ${time(realMs)} real: ${(100 * error).toFixed(1)}% off`,
          `${100 * MAX_ERROR}% or less`,
          error <= MAX_ERROR,
        );
      });
    }
  },
);

function finalityMs(command, flags) {
  const args = Object.entries(flags).map(([name, value]) => `--${name}=${value}`);
  const { status, stdout, stderr } = spawnSync(process.execPath, [CLI, command, '--json', ...args], {
    encoding: 'utf8',
  });
  if (status === 2) throw new InputError('BAD_VALUE', stderr.trim());
  if (status !== 0) throw new Error(`"consensus ${command} ${args.join(' ')}" failed. Run it to see why.`);
  return JSON.parse(stdout).finalityMs.p50;
}
