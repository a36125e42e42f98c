import {
  type CheckSettings,
  sweepCheck,
  type SweepRange,
  type SweepSummary,
  sweepTwins,
  type TwinsSettings,
} from '@consensus-engines/sim';
import { loadEngine, loadEngines } from '../modules/engines.js';

/** What to sweep, in a form that can be sent to a thread: engines go by their references. */
export type SweepPlan = { readonly engine: string } & (
  | {
      readonly type: 'check';
      readonly settings: Omit<CheckSettings, 'switchTo'>;
      readonly switchTo: readonly string[];
    }
  | { readonly type: 'twins'; readonly settings: TwinsSettings }
);

export type SweepJob = SweepPlan & { readonly range: SweepRange };

export async function performJob(job: SweepJob): Promise<SweepSummary> {
  const engine = await loadEngine(job.engine);
  if (job.type === 'twins') return sweepTwins(engine, { ...job.settings, ...job.range });
  return sweepCheck(engine, { ...job.settings, ...job.range, switchTo: await loadEngines(job.switchTo) });
}
