/** From the flags to the runs that they ask for. All input is checked here, before any run starts. */
import { basename } from 'node:path';
import { InputError, loadScenario } from '@consensus-engines/formats';
import { shellLine } from '../base-command.js';
import { overridesFrom, type ScenarioFlags } from '../flags.js';
import { loadApp } from '../modules/app.js';
import { checkOptions, type LoadedEngine, loadEngines } from '../modules/engines.js';
import { scenarioFrom } from '../scenario.js';
import { type CompareFlags, DEFAULT_BLOCKS, DEFAULT_SIZES } from './flags.js';
import type { Simulation } from './worker.js';

/** One row of the table: an engine at one size, in one scenario. */
export interface Trial {
  readonly main: Simulation;
  readonly otherLoads: readonly Simulation[];
  /** Makes the trial again, with its leader's crash. Missing if that was not asked for. */
  readonly recoveryCommand?: string;
}

type Option = NonNullable<ScenarioFlags['option']>[number];
type FlagValue = string | number | boolean | undefined | readonly (string | number | Option)[];

export async function planTrials(flags: CompareFlags): Promise<Trial[]> {
  const {
    engines: named,
    nodes,
    scenario,
    load,
    jobs: _,
    out: __,
    'no-recovery': noRecovery,
    ...rest
  } = flags;
  const engines = await loadEngines(named);
  const optionsOf = shareOptions(engines, flags.option ?? []);
  const { reference: app } = await loadApp(flags.app);
  const hasLength = (scenario ?? flags.duration ?? flags.blocks) !== undefined;
  const shared = { ...rest, blocks: hasLength ? flags.blocks : DEFAULT_BLOCKS };
  const [firstLoad, ...otherLoads] = new Set(load);

  const simulation = async (given: ScenarioFlags, sequences = false): Promise<Simulation> => {
    const resolved = await scenarioFrom(given, 'simulate');
    const references = resolved.engines.map(({ reference }) => reference);
    const command = commandLine('simulate', given);
    const name = resolved.scenario.name ?? (given.scenario && basename(given.scenario));
    return { scenario: { ...resolved.scenario, name }, engines: references, app, sequences, command };
  };

  const trials: Trial[] = [];
  for (const reference of new Set(scenario ?? [undefined])) {
    const sizes = sizesOf(reference, nodes, flags);
    for (const size of sizes) {
      for (const engine of engines) {
        const own = { engine: engine.reference, nodes: size, scenario: reference, ...shared };
        const given = { ...own, option: optionsOf(engine), load: firstLoad };
        trials.push({
          // The arrows of a large network cannot be told apart, so only the smallest is drawn.
          main: await simulation(given, size === sizes[0]),
          otherLoads: await Promise.all(otherLoads.map((rate) => simulation({ ...given, load: rate }))),
          recoveryCommand: noRecovery ? undefined : commandLine('compare', given),
        });
      }
    }
  }
  return trials;
}

function sizesOf(scenario: string | undefined, nodes: number[] | undefined, flags: CompareFlags): number[] {
  if (nodes !== undefined) return [...new Set(nodes)].sort((a, b) => a - b);
  const { weights } = flags;
  if (scenario === undefined && weights === undefined) return DEFAULT_SIZES;
  return [loadScenario(scenario, overridesFrom({ weights })).nodes];
}

/** Each engine gets the options that it knows. One that no engine knows is an error. */
export function shareOptions(
  engines: readonly LoadedEngine[],
  options: readonly Option[],
): (engine: LoadedEngine) => Option[] {
  const unknownTo = ({ definition }: LoadedEngine, { key, value }: Option): InputError | null => {
    try {
      checkOptions(definition, { [key]: value });
      return null;
    } catch (error) {
      return error instanceof InputError && error.code === 'UNKNOWN_KEY' ? error : null;
    }
  };
  for (const option of options) {
    const errors = engines.flatMap((engine) => unknownTo(engine, option) ?? []);
    if (errors.length === engines.length)
      throw new InputError('UNKNOWN_KEY', errors.map(({ message }) => message).join('\n'));
  }
  return (engine) => options.filter((option) => unknownTo(engine, option) === null);
}

function commandLine(command: string, flags: Readonly<Record<string, FlagValue>>): string {
  const words = Object.entries(flags).flatMap(([name, value]) => {
    if (value === undefined || value === false) return [];
    if (value === true) return [`--${name}`];
    if (name !== 'option') return [`--${name}`, String(value)];
    return (value as readonly Option[]).flatMap((option) => ['--option', `${option.key}=${option.value}`]);
  });
  return shellLine(['consensus', command, ...words]);
}
