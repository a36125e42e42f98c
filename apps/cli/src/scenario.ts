import { type Driver, loadScenario, type Scenario } from '@consensus-engines/formats';
import { overridesFrom, type ScenarioFlags } from './flags.js';
import {
  checkOptions,
  DEFAULT_ENGINE,
  type LoadedEngine,
  loadEngine,
  loadEngines,
} from './modules/engines.js';

export interface ResolvedScenario {
  /** Its engines go by their definitions' names, and its options are checked. */
  readonly scenario: Scenario;
  /** The engine that it starts with, then those that it switches to. */
  readonly engines: readonly [LoadedEngine, ...LoadedEngine[]];
}

export function scenarioFrom(flags: ScenarioFlags, driver: Driver): Promise<ResolvedScenario> {
  return resolveEngines(loadScenario(flags.scenario, overridesFrom(flags), driver));
}

/** Loads the engines that a scenario names by name, path or package. */
export async function resolveEngines(scenario: Scenario): Promise<ResolvedScenario> {
  const first = await loadEngine(scenario.engine ?? DEFAULT_ENGINE);
  const references = [first.reference];
  const faults = [...scenario.faults];
  for (const [index, fault] of faults.entries()) {
    if (fault.type !== 'switch') continue;
    const { definition, reference } = await loadEngine(fault.engine);
    faults[index] = { ...fault, engine: definition.name };
    references.push(reference);
  }
  const [, ...others] = await loadEngines(references);
  const options = checkOptions(first.definition, scenario.options);
  return {
    scenario: { ...scenario, engine: first.definition.name, options, faults },
    engines: [first, ...others],
  };
}
