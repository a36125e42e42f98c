/** What the load tools have in common: their flags, their networks and their table of checks. */
import { parseArgs } from 'node:util';
import { loadScenario } from '@consensus-engines/formats';
import { BenchSession } from '@consensus-engines/testnet/internal';
import { loadEngines } from '../../apps/cli/dist/modules/engines.js';
import { withTemporaryNetwork } from '../../apps/cli/dist/network/temporary.js';
import { table } from '../../apps/cli/dist/output/table.js';
import { resolveEngines } from '../../apps/cli/dist/scenario.js';

export { count, size, time } from '../../apps/cli/dist/output/figures.js';

export const TX_BYTES = 256;
export const MIB = 2 ** 20;

/** Collects what was measured against what was wanted. */
class Checks {
  rows = [];

  add(subject, what, measured, target, isMet) {
    this.rows.push([subject, what, measured, target, isMet ? 'ok' : 'MISSED']);
  }

  /** A failure of one subject is a miss, and leaves the others to be measured. */
  async attempt(subject, measure) {
    console.error(`${subject}…`);
    try {
      await measure();
    } catch (error) {
      if (error.name === 'InputError') throw error;
      console.error(process.env.DEBUG ? error : error.message);
      this.add(subject, 'The run', 'failed', 'finishes', false);
    }
  }
}

/** `defaults` names the flags. Exits with 1 if a check is missed, and with 2 if the call is wrong. */
export async function runTool(defaults, measure) {
  // Exiting, rather than dying of the signal, removes the temporary folders.
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));
  const options = Object.fromEntries(Object.keys(defaults).map((name) => [name, { type: 'string' }]));
  const checks = new Checks();
  try {
    await measure({ ...defaults, ...parseArgs({ options }).values }, checks);
  } catch (error) {
    if (error.name !== 'InputError' && !error.code?.startsWith('ERR_PARSE_ARGS')) throw error;
    console.error(`${error.message}\nThe flags are --${Object.keys(defaults).join(', --')}.`);
    process.exit(2);
  }
  console.log(table(['Engine', 'Check', 'Measured', 'Target', 'Result'], checks.rows));
  if (checks.rows.some((row) => row.at(-1) !== 'ok')) process.exitCode = 1;
}

/** `list` is `a,b`. Without one, each built-in engine once. */
export async function enginesIn(list) {
  const engines = await loadEngines(list?.split(','));
  return engines.map(({ definition, reference }) => ({ name: definition.name, reference }));
}

/** Four nodes with default settings, unless `settings`, which has a scenario file's form, says otherwise. */
export async function withNetwork(settings, use) {
  const resolved = await resolveEngines(
    loadScenario(undefined, { load: { rate: 0 }, ...settings }, 'testnet'),
  );
  return withTemporaryNetwork(resolved, {}, (testnet) => {
    testnet.on('death', (_, message) => console.error(message));
    const target = { testnet, network: testnet.network, nodes: testnet.network.nodes };
    const session = new BenchSession(target, { sizeBytes: TX_BYTES });
    return use({ testnet, target, session, scenario: resolved.scenario });
  });
}
