/** The runs behind one row of the table, and how they become one result. */
import {
  type CurvePoint,
  mergeScenario,
  RESULT_VERSION,
  type RunResult,
  type Scenario,
  scenarioToFile,
} from '@consensus-engines/formats';
import { hasFailed } from '../output/result.js';
import type { Trial } from './plan.js';
import type { Simulation } from './worker.js';

/** The leader crashes at a multiple of this, so that on like links all engines lose theirs at one time. */
const CRASH_STEP_MS = 500;
const BLOCKS_BEFORE_CRASH = 3;
/** Beyond one turn for each leader, for pipelines to drain and fill. */
const SPARE_BLOCKS = 10;
/** A load is sustained if this share of it commits, of what had the time to. */
const SUSTAINED_SHARE = 0.9;

type Run = (simulation: Simulation) => Promise<RunResult>;

export async function performTrial(
  { main, otherLoads, recoveryCommand }: Trial,
  run: Run,
): Promise<RunResult> {
  const result = await run(main);
  const curve = [curvePoint(main, result, result)];
  for (const other of otherLoads) curve.push(curvePoint(other, await run(other), result));
  const crash = recoveryCommand !== undefined && withLeaderCrash(main.scenario, result);
  const leaderCrash = crash && (await run({ ...main, scenario: crash, command: recoveryCommand }));
  return {
    ...result,
    ...(curve.length > 1 && { curve }),
    ...(leaderCrash && { leaderCrash, recoveryMs: leaderCrash.recoveryMs }),
  };
}

/** What stands for a run that threw, so that the others' results are not lost. */
export function failedRun({ scenario, command }: Simulation, error: Error): RunResult {
  return {
    version: RESULT_VERSION,
    source: 'simulated',
    engine: scenario.engine ?? '',
    nodes: scenario.nodes,
    scheme: scenario.scheme ?? 'insecure',
    insecure: (scenario.scheme ?? 'insecure') === 'insecure',
    seed: scenario.seed,
    scenario: scenario.name,
    error: error.message,
    settings: scenarioToFile(scenario),
    command,
  };
}

/** Null where recovery means nothing: the scenario has faults of its own, no work, or no node to spare. */
function withLeaderCrash(scenario: Scenario, healthy: RunResult): Scenario | null {
  const { nodes, weights, faults, byzantine, load } = scenario;
  const { blocks, virtualMs, timeline } = healthy;
  const totalWeight = weights.reduce((sum, weight) => sum + weight, 0);
  const canLoseOne = 3 * Math.min(...weights) < totalWeight;
  const hasFaults = faults.length > 0 || Object.keys(byzantine).length > 0;
  if (hasFaults || !canLoseOne || load.rate === 0 || hasFailed(healthy) || !blocks || !virtualMs) return null;

  const warmMs = timeline?.commits.slice(0, BLOCKS_BEFORE_CRASH).at(-1)?.atMs ?? 0;
  const atMs = CRASH_STEP_MS * (Math.floor(warmMs / CRASH_STEP_MS) + 1);
  const heightAtCrash = Math.ceil((blocks * atMs) / virtualMs);
  // A leader that has just proposed is missed only at its next turn, so the run outlasts a whole rotation.
  return mergeScenario(
    { ...scenario, durationMs: undefined, load: { ...load, untilMs: undefined } },
    { blocks: heightAtCrash + nodes + SPARE_BLOCKS, faults: [{ at: `${atMs}ms`, crash: ['leader'] }] },
  );
}

function curvePoint({ scenario, command }: Simulation, result: RunResult, first: RunResult): CurvePoint {
  const { txPerSecond = 0, latencyMs, virtualMs = 0, error, violations, stall } = result;
  const offeredTxPerSecond = scenario.load.rate;
  const shareInFlight = (first.latencyMs?.mean ?? 0) / Math.max(1, virtualMs);
  const problem = error ?? violations?.[0]?.message ?? (hasFailed(result) ? stall?.explanation : undefined);
  const sustained =
    problem === undefined && txPerSecond >= SUSTAINED_SHARE * offeredTxPerSecond * (1 - shareInFlight);
  return { offeredTxPerSecond, txPerSecond, latencyMs, sustained, problem, command };
}
