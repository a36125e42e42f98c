/** Random fault schedules. */
import type { RunResult, Scenario } from '@consensus-engines/formats';
import type { SimEngine } from '../options.js';
import { simulate } from '../simulate.js';
import { type CheckSettings, randomScenario } from './random-scenario.js';
import { sweep, type SweepRange, type SweepSummary } from './summary.js';

/** Runs a scenario as `check` does: through its faults, and then until the chain has shown that it is live. */
export function checkScenario(scenario: Scenario, engines: readonly SimEngine[]): Promise<RunResult> {
  return simulate(scenario, { engines, untilLive: true, allowIdleStrategies: true });
}

export function runCheck(engine: SimEngine, seed: number, settings: CheckSettings = {}): Promise<RunResult> {
  const others = settings.switchTo?.filter(({ definition }) => definition !== engine.definition) ?? [];
  return checkScenario(randomScenario(seed, engine, settings), [engine, ...others]);
}

/** One run for each seed of the range. */
export function sweepCheck(engine: SimEngine, settings: SweepRange & CheckSettings): Promise<SweepSummary> {
  const run = (seed: number): Promise<RunResult> => runCheck(engine, seed, settings);
  return sweep(engine.definition.name, settings, run);
}
