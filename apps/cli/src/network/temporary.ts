import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Testnet } from '@consensus-engines/testnet';
import { findBasePort } from '@consensus-engines/testnet/internal';
import type { ResolvedScenario } from '../scenario.js';
import { launch, type LaunchOptions, writeNetwork, type WriteOptions } from './launch.js';

/** Starts a new network on free ports. Its nodes and its folder are gone once `use` settles. */
export async function withTemporaryNetwork<Result>(
  resolved: ResolvedScenario,
  options: Pick<WriteOptions, 'app'> & Pick<LaunchOptions, 'execArgv'>,
  use: (testnet: Testnet) => Promise<Result>,
): Promise<Result> {
  const { scenario, engines } = resolved;
  const dir = mkdtempSync(join(tmpdir(), 'consensus-'));
  const remove = (): void => rmSync(dir, { recursive: true, force: true, maxRetries: 3 });
  process.once('exit', remove);
  let testnet: Testnet | undefined;
  try {
    const basePort = await findBasePort(scenario.nodes + scenario.observers);
    const network = await writeNetwork(dir, resolved, { basePort, app: options.app, permit: [...engines] });
    testnet = await launch(network, scenario, { anyPorts: true, execArgv: options.execArgv });
    return await use(testnet);
  } finally {
    await testnet?.stop();
    remove();
    process.off('exit', remove);
  }
}
