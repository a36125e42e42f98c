import { RESULT_VERSION, type RunResult, type Scenario, scenarioToFile } from '@consensus-engines/formats';
import { describeMachine } from '@consensus-engines/formats/internal';
import { type ChainComparison, compareChains } from './chains.js';
import { diagnose } from './diagnosis.js';
import { FaultPlayer } from './faults.js';
import { findStall } from './liveness.js';
import { Load, type LoadTotals, type TransactionMaker } from './load.js';
import { answering } from './survey.js';
import type { Testnet } from './testnet.js';
import { nowMs, sleepUntil } from './time.js';

export interface RunOptions {
  /** Ends the run early, as Ctrl-C does. */
  readonly signal?: AbortSignal;
  /** By default, `key=value` over 100,000 keys. */
  readonly transaction?: TransactionMaker;
  /** Hears of each fault as it begins and ends. */
  readonly onFault?: (label: string, atMs: number) => void;
}

export interface RunOutcome {
  readonly result: RunResult;
  readonly load: LoadTotals;
  readonly comparison: ChainComparison;
}

/** Plays a scenario's load and faults on a started testnet, judges the outcome, and stops the nodes. */
export async function runScenario(
  testnet: Testnet,
  scenario: Scenario,
  options: RunOptions = {},
): Promise<RunOutcome> {
  const { network, meter } = testnet;
  const ending = new AbortController();
  const halts: string[] = [];
  const end = (): void => ending.abort();
  if (options.signal?.aborted) end();
  options.signal?.addEventListener('abort', end);
  testnet.on('activity', () => meter.blocks >= (scenario.blocks ?? Infinity) && end());
  testnet.on('death', (id, message, halted) => {
    if (halted && testnet.isHonest(id)) halts.push(message);
    if (halted && network.nodes.every((node) => testnet.stateOf(node.id) === 'down')) end();
  });

  const startMs = nowMs();
  const load = new Load(testnet, scenario.load, options.transaction);
  const player = new FaultPlayer(testnet, (label) => options.onFault?.(label, nowMs() - startMs));
  try {
    const playing = player.play(scenario.faults, startMs, ending.signal).catch((error: Error) => {
      player.errors.push(error.message);
      end();
    });
    await sleepUntil(startMs + (scenario.durationMs ?? Infinity), ending.signal);
    const endMs = nowMs();
    end();
    load.stop();
    await playing;

    const stall = await findStall(testnet, player.lastMs);
    const reports = await testnet.survey();
    const comparison = await compareChains({
      nodes: answering(reports)
        .map(({ node }) => node)
        .filter(({ id }) => testnet.isHonest(id)),
    });
    await testnet.stop();

    const violations = [...meter.violations, ...comparison.violations];
    const errors = [...halts, ...player.errors];
    const diagnosis = diagnose(network, reports);
    // Without a quorum no progress is owed, but the user should still learn why there is none.
    const explained =
      stall ?? (diagnosis.verdict === 'stalled' ? { explanation: diagnosis.lines.join('\n') } : null);
    const result: RunResult = {
      version: RESULT_VERSION,
      source: 'measured',
      engine: scenario.engine ?? network.genesis.engine,
      nodes: scenario.nodes,
      scheme: network.genesis.scheme,
      seed: scenario.seed,
      scenario: scenario.name,
      safety: violations.length > 0 ? 'violated' : 'ok',
      liveness: stall ? 'stalled' : 'ok',
      ...(violations.length > 0 && { violations }),
      ...(explained && { stall: explained }),
      ...(errors.length > 0 && { error: errors.join('\n') }),
      heights: network.nodes.map(({ id }) => Math.max(meter.heightOf(id), comparison.heights.get(id) ?? 0)),
      ...meter.figures(startMs, endMs, player.log),
      wallMs: Math.round(endMs - startMs),
      settings: scenarioToFile(scenario),
      machine: describeMachine(),
    };
    return { result, load: load.totals, comparison };
  } finally {
    load.stop();
    await testnet.stop();
  }
}
