import {
  BYZANTINE_STRATEGIES,
  mergeScenario,
  parseScenario,
  type RunResult,
  type ScenarioFile,
} from '@consensus-engines/formats';
import { failureOf, type SimEngine, simulate, sweepCheck, sweepTwins } from '@consensus-engines/sim';
import { describe, expect, test } from 'vitest';
import { BASE, FAULT_CASES, HEALTHY_SIZES } from './scenarios.js';

/** An engine that is tested right forks well within this many scenarios, once two of four nodes are twinned. */
const MAX_CONTROL_SCENARIOS = 1000;

export interface ConformanceOptions extends Required<SimEngine> {
  /** Laid over each fixed scenario, for the engine's `options`, a `payload` or a `scheme`. */
  readonly scenario?: Pick<ScenarioFile, 'options' | 'payload' | 'scheme'>;
  /** How many of `check`'s random schedules to run, from seed 1. By default 10. */
  readonly seeds?: number;
  /** How many Twins scenarios to run. By default 20. */
  readonly twins?: number;
}

/** Declares the tests that every engine must pass. Call it at the top level of a vitest file. */
export function conformance(options: ConformanceOptions): void {
  const { definition, testing, scenario: settings, seeds = 10, twins = 20 } = options;
  const engine = { definition, testing };

  async function run(file: ScenarioFile, untilLive = true): Promise<RunResult> {
    const scenario = mergeScenario(parseScenario({ ...BASE, ...file }), settings ?? {});
    const result = await simulate(scenario, { engines: [engine], untilLive });
    const failure = failureOf(result);
    if (failure !== null)
      expect.fail(`${failure.checker}: ${failure.message}\nScenario: ${JSON.stringify(result.settings)}`);
    // A run that loses its quorum owes no progress, and would pass without showing any.
    if (result.liveness === 'ok') expect(result.stall?.explanation).toBeUndefined();
    return result;
  }

  // Runs end in virtual time. How long that takes says nothing of the engine, and grows with `seeds`.
  describe(`${definition.name} conforms`, { timeout: 0 }, () => {
    test.each(HEALTHY_SIZES)('commits on %i healthy nodes, with no change of leader', async (nodes) => {
      const result = await run({ nodes, blocks: 10 }, false);
      expect(Math.min(...(result.heights ?? [0]))).toBeGreaterThanOrEqual(10);
      expect(result.transactions).toBeGreaterThan(0);
      expect(pathsTaken(result)).not.toContain('leader-failed');
    });

    test('makes at most one block in each idle interval, and keeps its leaders', async () => {
      const result = await run({ duration: '10s', load: { rate: 0 }, idleInterval: '1s' }, false);
      expect(result.blocks).toBeLessThanOrEqual(10);
      expect(pathsTaken(result)).not.toContain('leader-failed');
    });

    test('ends an idle wait as soon as a transaction comes', async () => {
      const result = await run({ duration: '15s', load: { rate: 0.3 }, idleInterval: '2s' }, false);
      expect(result.latencyMs?.max).toBeLessThan(1000);
    });

    for (const { name, scenario, reaches = [] } of FAULT_CASES) {
      test(name, async () => {
        expect(pathsTaken(await run(scenario))).toEqual(expect.arrayContaining([...reaches]));
      });
    }

    test('gives the same run for the same seed, and another for another', async () => {
      const file: ScenarioFile = { duration: '2s', faults: [{ at: '500ms', until: '1s', crash: [1] }] };
      const first = await run(file, false);
      expect(await run(file, false)).toEqual(first);
      expect((await run({ ...file, seed: 2 }, false)).traceHash).not.toBe(first.traceHash);
    });

    test.each(BYZANTINE_STRATEGIES)('tolerates a node whose strategy is %s', async (strategy) => {
      await run({ duration: '3s', byzantine: { 1: strategy } }, false);
    });

    test('reports a validator that votes twice, with evidence', async () => {
      const { evidence = [] } = await run({ duration: '3s', byzantine: { 1: 'double-vote' } }, false);
      expect(new Set(evidence.map(({ node }) => node))).toEqual(new Set([1]));
    });

    test(`passes ${seeds} random fault schedules`, async () => {
      expect((await sweepCheck(engine, { first: 1, count: seeds, ...settings })).failures).toEqual([]);
    });

    test(`passes ${twins} Twins scenarios`, async () => {
      expect((await sweepTwins(engine, { first: 0, count: twins })).failures).toEqual([]);
    });

    test('forks when two of four nodes are twinned, which shows that the checks can fail', async () => {
      for (let first = 0; first < MAX_CONTROL_SCENARIOS; first++) {
        const { failures } = await sweepTwins(engine, { first, count: 1, twins: 2 });
        if (failures[0]?.checker === 'agreement') return;
      }
      expect.fail(
        `No fork in ${MAX_CONTROL_SCENARIOS} scenarios. Does the engine follow context.leaders, and describe() its rounds?`,
      );
    });
  });
}

/** Without their reasons: `leader-failed:timeout` is `leader-failed`. */
function pathsTaken({ rarePaths = {} }: RunResult): string[] {
  return Object.keys(rarePaths).map((path) => path.replace(/:.*/, ''));
}
