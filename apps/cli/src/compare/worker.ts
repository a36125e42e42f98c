/** Runs a comparison's simulations off the main thread. */
import type { RunResult, Scenario } from '@consensus-engines/formats';
import { simulate } from '@consensus-engines/sim';
import { loadApp } from '../modules/app.js';
import { loadEngines } from '../modules/engines.js';
import { serveJobs } from '../threads.js';

/** One run, in a form that can be sent to a thread: engines and application go by their references. */
export interface Simulation {
  readonly scenario: Scenario;
  readonly engines: readonly string[];
  readonly app?: string;
  /** Whether to record messages for the diagrams. */
  readonly sequences: boolean;
  /** Makes this run again. */
  readonly command: string;
}

serveJobs(async ({ scenario, sequences, command, ...modules }: Simulation): Promise<RunResult> => {
  const engines = await loadEngines(modules.engines);
  const { create: app, transaction } = await loadApp(modules.app);
  const startedMs = performance.now();
  const result = await simulate(scenario, { engines, app, transaction, sequences });
  return { ...result, wallMs: Math.round(performance.now() - startedMs), command };
});
