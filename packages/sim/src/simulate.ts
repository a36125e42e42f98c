import { RESULT_VERSION, type RunResult, type Scenario, scenarioToFile } from '@consensus-engines/formats';
import { checkStrategiesActed } from './byzantine/index.js';
import { LivenessChecker } from './checkers/liveness.js';
import { Cluster } from './cluster.js';
import { FaultSchedule } from './faults.js';
import { Load } from './load.js';
import { Metrics } from './metrics.js';
import { Operator } from './operator.js';
import type { SimulationOptions } from './options.js';
import { SequenceSampler } from './sequences.js';
import { TraceHash } from './trace-hash.js';

/**
 * Runs a scenario in virtual time. The same arguments give the same result.
 * Figures cover the scenario's duration or blocks. The run then goes on until liveness is decided.
 */
export async function simulate(scenario: Scenario, options: SimulationOptions): Promise<RunResult> {
  const cluster = new Cluster(scenario, options);
  const { clock, conduct, violations } = cluster;
  const operator = new Operator(cluster);
  const faults = new FaultSchedule(cluster, operator);
  const load = new Load(cluster);
  const liveness = new LivenessChecker(cluster, load, operator);
  const metrics = new Metrics(cluster, faults);
  const traceHash = new TraceHash();
  const sampler = options.sequences ? new SequenceSampler(cluster) : null;
  for (const watcher of [operator, liveness, metrics, traceHash, sampler ?? {}]) cluster.watch(watcher);

  const tick = (): void => {
    conduct.checkBuffers();
    operator.retry();
    liveness.review();
    clock.after(scenario.baseTimeoutMs, tick);
  };
  clock.after(scenario.baseTimeoutMs, tick);
  options.setup?.(cluster);
  load.start();
  faults.start();

  const hasBlocks = await runMeasured(cluster, faults, liveness);
  faults.stop();
  load.stop();
  const figures = options.untilLive ? null : metrics.read();
  const faultsEndedMs = Math.max(faults.latestMs, Math.min(cluster.calmAtMs, clock.nowMs));
  const verdict = await liveness.judge(faultsEndedMs, !hasBlocks);
  conduct.checkBuffers();
  if (violations.length === 0 && verdict.liveness === 'ok') checkStrategiesActed(cluster);

  return withoutUndefined({
    version: RESULT_VERSION,
    source: 'simulated',
    engine: cluster.genesis.engine,
    nodes: scenario.nodes,
    scheme: cluster.scheme.name,
    insecure: cluster.scheme.insecure,
    seed: scenario.seed,
    scenario: scenario.name,
    safety: violations.length === 0 ? 'ok' : 'violated',
    ...verdict,
    violations: violations.length === 0 ? undefined : violations,
    ...(figures ?? metrics.read()),
    evidence: conduct.evidence,
    rarePaths: cluster.rarePaths,
    limits: {
      maxBlockBytes: cluster.genesis.parameters.maxBlockBytes,
      baseTimeoutMs: scenario.baseTimeoutMs,
    },
    sequences: sampler?.read(),
    traceHash: traceHash.digest(),
    settings: scenarioToFile({ ...scenario, engine: cluster.genesis.engine }),
  });
}

/** Runs the part with load and faults. True if it ended because the blocks asked for are there. */
async function runMeasured(
  cluster: Cluster,
  faults: FaultSchedule,
  liveness: LivenessChecker,
): Promise<boolean> {
  const { clock, scenario, options } = cluster;
  if (options.untilLive) {
    await cluster.run(cluster.calmAtMs, () => clock.nowMs >= cluster.calmAtMs && clock.nowMs > 0);
    await cluster.run(Math.max(clock.nowMs, faults.lastMs));
    return false;
  }
  const { blocks = Infinity, durationMs } = scenario;
  const hasBlocks = (): boolean => liveness.hasReached(blocks);
  if (durationMs !== undefined) await cluster.run(durationMs, hasBlocks);
  else {
    // With no duration, a chain that has stopped, or a node that never catches up, must not run for ever.
    const calmMs = Math.max(faults.lastMs, cluster.calmAtMs);
    const boundMs = liveness.boundMs(calmMs);
    const isHopeless = (): boolean =>
      liveness.isQuietFor(boundMs, calmMs) ||
      (clock.nowMs > calmMs + boundMs && cluster.top.height > 2 * blocks + 100);
    await cluster.run(Infinity, () => hasBlocks() || isHopeless());
  }
  return hasBlocks();
}

function withoutUndefined(result: RunResult): RunResult {
  return Object.fromEntries(Object.entries(result).filter(([, value]) => value !== undefined)) as RunResult;
}
