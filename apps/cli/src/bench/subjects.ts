/** What `bench` measures: a fresh network for each engine and repeat, or one that runs already. */
import { basename, dirname, join, resolve } from 'node:path';
import { InputError, loadScenario, type RunResult, type Scenario } from '@consensus-engines/formats';
import { type Network, readNetwork } from '@consensus-engines/testnet';
import { type BenchTarget, liveNodes } from '@consensus-engines/testnet/internal';
import { shareOptions } from '../compare/plan.js';
import { overridesFrom, type ScenarioFlags } from '../flags.js';
import { loadEngines } from '../modules/engines.js';
import { settingsOf } from '../network/resume.js';
import { withTemporaryNetwork } from '../network/temporary.js';
import { type ResolvedScenario, scenarioFrom } from '../scenario.js';

type Figures = Partial<RunResult>;

export interface Subject {
  readonly scenario: Scenario;
  run(repeat: number, measure: (target: BenchTarget) => Promise<Figures>): Promise<Figures>;
}

export interface LaunchSettings {
  readonly engines?: readonly string[];
  readonly sizes?: readonly number[];
  readonly app?: string;
  readonly profileFolder?: string;
}

/** Each engine at each size. The settings of all are checked before any runs. */
export async function launchedSubjects(flags: ScenarioFlags, settings: LaunchSettings): Promise<Subject[]> {
  const engines = await loadEngines(settings.engines);
  const optionsOf = shareOptions(engines, flags.option ?? []);
  const subjects: Subject[] = [];
  for (const nodes of new Set(settings.sizes ?? [undefined])) {
    for (const engine of engines) {
      const own = { nodes, engine: engine.reference, option: optionsOf(engine) };
      subjects.push(launchedSubject(await scenarioFrom({ ...flags, ...own }, 'testnet'), settings));
    }
  }
  return subjects;
}

function launchedSubject(resolved: ResolvedScenario, { app, profileFolder }: LaunchSettings): Subject {
  const { scenario } = resolved;
  const label = `${scenario.engine?.replace(/[^\w.-]/g, '-')}-${scenario.nodes}`;
  return {
    scenario,
    run(repeat, measure) {
      const execArgv = (id: number): string[] =>
        profileFolder === undefined ? [] : profiling(profileFolder, `${label}-repeat${repeat}-node${id}`);
      return withTemporaryNetwork(resolved, { app, execArgv }, (testnet) =>
        measure({ testnet, network: testnet.network, nodes: testnet.network.nodes.slice(0, scenario.nodes) }),
      );
    },
  };
}

/** `path` is a testnet.json, or its folder. The load goes to the members that answer. */
export async function attachedSubject(path: string, flags: ScenarioFlags): Promise<Subject> {
  const network = networkAt(path);
  const up = await liveNodes(network);
  const { engine, options, members } = up[0].state;
  const weights = members.map(({ weight }) => weight).filter((weight) => weight > 0);
  const current = {
    engine,
    options,
    weights,
    nodes: weights.length,
    observers: members.length - weights.length,
  };
  const scenario = loadScenario(
    undefined,
    { ...overridesFrom(flags), ...settingsOf(network), ...current },
    'testnet',
  );
  const nodes = network.nodes.filter((node) => up.some((answered) => answered.node === node));
  return {
    scenario,
    run: (_, measure) =>
      measure({ network, nodes }).finally(() => nodes.forEach(({ client }) => client.close())),
  };
}

function networkAt(path: string): Network {
  if (basename(path) === 'testnet.json') return readNetwork(dirname(path));
  if (!path.endsWith('.json')) return readNetwork(path);
  throw new InputError(
    'BAD_VALUE',
    `--attach takes a file named testnet.json, with its genesis.json beside it, such as ${join(dirname(path), 'testnet.json')}.`,
  );
}

function profiling(folder: string, name: string): string[] {
  return ['cpu', 'heap'].flatMap((kind) => [
    `--${kind}-prof`,
    `--${kind}-prof-dir=${resolve(folder)}`,
    `--${kind}-prof-name=${name}.${kind}profile`,
  ]);
}
