/** Seeded faults. They exist only as text, which `npm run mutants` applies to a temporary copy. */
import type { RunResult, ScenarioFile } from '@consensus-engines/formats';
import type { SimEngine } from '../options.js';
import type { TwinsScenario } from './twins-scenario.js';

export interface SourceEdit {
  /** Relative to the package that lists the mutant, such as `src/engine.ts`. */
  readonly file: string;
  /** Must occur exactly once. Any run of white space matches any other. */
  readonly find: string;
  readonly replace: string;
}

/** The simulated runs that must expose a mutant. Ranges include both ends. */
export type MutantTrap =
  | { readonly seeds: readonly [first: number, last: number]; readonly payload?: 'inline' | 'batches' }
  | {
      readonly twins: readonly [first: number, last: number];
      readonly nodes?: number;
      readonly rounds?: number;
    }
  | { readonly scenario: ScenarioFile | string }
  | { readonly twinsScenario: TwinsScenario }
  | { run(engine: SimEngine): Verdicts | Promise<Verdicts> };

type Verdicts = Pick<RunResult, 'violations' | 'liveness' | 'stall'>;

export interface Mutant extends SourceEdit {
  readonly name: string;
  /** Further edits that make up the same fault. */
  readonly also?: readonly SourceEdit[];
  /** The variant to run. By default, the package's own default engine. */
  readonly engine?: string;
  readonly caughtBy: MutantTrap;
}
