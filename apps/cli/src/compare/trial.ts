/** The runs behind one row of the table, and how they become one result. */
import {
  type CurvePoint,
  mergeScenario,
  RESULT_VERSION,
  type RunResult,
  type Scenario,
  scenarioToFile,
} from '@consensus-engines/formats';
import { buildLinkModel } from '@consensus-engines/formats/internal';
import { hasFailed } from '../output/result.js';
import type { Trial } from './plan.js';
import type { Simulation } from './worker.js';

/**
 * When the leader crashes, in mean link delays, so that all engines lose theirs at the same times. One moment
 * would not do: it may hit a leader who is also the next in line, which costs a second timeout.
 */
const CRASH_MOMENTS = [10, 20, 30];
const MIN_DELAY_MS = 5;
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
  const crashes: RunResult[] = [];
  if (recoveryCommand !== undefined) {
    for (const scenario of withLeaderCrashes(main.scenario, result))
      crashes.push(await run({ ...main, scenario, command: recoveryCommand }));
  }
  return { ...result, ...(curve.length > 1 && { curve }), ...recoveryOf(crashes) };
}

/** The median run, unless one went wrong. */
function recoveryOf(crashes: readonly RunResult[]): Partial<RunResult> {
  const pauseOf = ({ recoveryMs = Number.MAX_VALUE }: RunResult): number => recoveryMs;
  const median = crashes.toSorted((a, b) => pauseOf(a) - pauseOf(b))[crashes.length >> 1];
  const leaderCrash = crashes.find(hasFailed) ?? median;
  if (leaderCrash === undefined) return {};
  const recoveriesMs = crashes.flatMap(({ recoveryMs }) => recoveryMs ?? []);
  return { recoveryMs: leaderCrash.recoveryMs, recoveriesMs, leaderCrash };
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

/** None where recovery means nothing: the scenario has faults of its own, no work, or no node to spare. */
function withLeaderCrashes(scenario: Scenario, healthy: RunResult): Scenario[] {
  const { nodes, weights, faults, byzantine, load } = scenario;
  const { blocks, virtualMs } = healthy;
  const totalWeight = weights.reduce((sum, weight) => sum + weight, 0);
  const canLoseOne = 3 * Math.min(...weights) < totalWeight;
  const hasFaults = faults.length > 0 || Object.keys(byzantine).length > 0;
  if (hasFaults || !canLoseOne || load.rate === 0 || hasFailed(healthy) || !blocks || !virtualMs) return [];

  const delaysMs = buildLinkModel(scenario.network, nodes).delayMs.flat();
  const meanDelayMs = delaysMs.reduce((sum, ms) => sum + ms, 0) / (nodes * (nodes - 1));
  return CRASH_MOMENTS.map((delays) => {
    const atMs = delays * Math.max(MIN_DELAY_MS, Math.round(meanDelayMs));
    const heightAtCrash = Math.ceil((blocks * atMs) / virtualMs);
    // A leader that has just proposed is missed only at its next turn, so the run outlasts a whole rotation.
    return mergeScenario(
      { ...scenario, durationMs: undefined, load: { ...load, untilMs: undefined } },
      { blocks: heightAtCrash + nodes + SPARE_BLOCKS, faults: [{ at: `${atMs}ms`, crash: ['leader'] }] },
    );
  });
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
