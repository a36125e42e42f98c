/** The program of each node's process under a testnet. It skips oclif, to start sooner. */
import { join } from 'node:path';
import { readGenesis } from '@consensus-engines/node';
import { homePaths } from '@consensus-engines/node/internal';
import { hostNode, type Launch, type NodeSetup } from '@consensus-engines/testnet';
import { loadApp } from '../modules/app.js';
import type { LoadedEngine } from '../modules/engines.js';
import { enginesOfHome, readModules } from '../modules/home-modules.js';

hostNode(async (launch) => {
  const engines = await enginesOfHome(launch.home);
  const app = await loadApp(readModules(launch.home).app);
  return {
    engines: engines.map(({ definition }) => definition),
    app: app.create(),
    ...(await misbehaviour(launch, engines)),
    ...(await tracing(launch)),
  };
});

async function misbehaviour(
  { byzantine }: Launch,
  engines: readonly LoadedEngine[],
): Promise<Pick<NodeSetup, 'wrapEngine'>> {
  if (byzantine === undefined) return {};
  const { byzantineEngine } = await import('@consensus-engines/sim');
  return {
    wrapEngine(definition, { key }) {
      const testing = engines.find((engine) => engine.definition === definition)?.testing;
      return key === null ? definition : byzantineEngine(byzantine, definition, testing, { key });
    },
  };
}

async function tracing({ id, home, settings }: Launch): Promise<Pick<NodeSetup, 'listener' | 'close'>> {
  if (settings.traceFolder === undefined) return {};
  const { openTrace } = await import('../trace-file.js');
  const trace = openTrace(join(settings.traceFolder, `node${id}.trace`), { append: true });
  return { listener: trace.listener(readGenesis(homePaths(home).genesis), id), close: () => trace.close() };
}
