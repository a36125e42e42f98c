import { type CurvePoint, InputError, type RunResult } from '@consensus-engines/formats';
import { compareChains } from '../chains.js';
import { diagnose } from '../diagnosis.js';
import { endOfLog } from '../log-file.js';
import { nodeOf } from '../network.js';
import { round } from '../samples.js';
import { survey } from '../survey.js';
import { nowMs } from '../time.js';
import type { Reading } from './readings.js';
import { nextRate, type Trial } from './search.js';
import { BenchSession, type BenchTarget, type SessionOptions, type Step } from './session.js';
import { explainShortfall, explainStandstill, isSustained } from './verdict.js';

/** The curve's lighter loads, as shares of the highest sustained rate. */
const CURVE_SHARES = [0.75, 0.5, 0.25];
/** The curve's points and the search's first estimate get this share of a window. */
const SHORT_WINDOW = 0.4;
/** A chain that commits less than this share of what it can has collapsed. */
const COLLAPSED_SHARE = 0.5;

export interface BenchPlan extends SessionOptions {
  /** Transactions a second; or `saturate` for as many as the chain takes; or `search` for the highest sustained. */
  readonly load: number | 'saturate' | 'search';
  readonly windowMs: number;
  readonly warmUpMs: number;
  readonly onPhase?: (label: string) => void;
}

type Figures = Partial<RunResult>;
type MeasuredTrial = Trial & { readonly step: Step; readonly shortfall?: string };

/** Measures a running network once, then compares its chains. A failure of the network is in the result. */
export async function runBenchmark(target: BenchTarget, plan: BenchPlan): Promise<Figures> {
  const { network, nodes, testnet } = target;
  const startMs = nowMs();
  const deaths: string[] = [];
  // A benchmark's folders do not outlast it, so the result takes the end of the log along.
  testnet?.on('death', (id, message) =>
    deaths.push(`${message}, and ends:\n${endOfLog(nodeOf(network, id).home)}`),
  );
  const figures = await measure(new BenchSession(target, plan), plan).catch(
    async (error: Error): Promise<Figures> => {
      if (plan.signal?.aborted || error instanceof InputError) throw error;
      const explanation = [error.message, ...diagnose(network, await survey(network)).lines].join('\n');
      const isStall = (error as NodeJS.ErrnoException).code === 'STALLED';
      return isStall ? { liveness: 'stalled', stall: { explanation } } : { error: explanation };
    },
  );
  const { heights, violations: differences } = await compareChains({ nodes });
  const violations = [...(testnet?.meter.violations ?? []), ...differences];
  return {
    safety: violations.length > 0 ? 'violated' : 'ok',
    ...figures,
    ...(violations.length > 0 && { violations }),
    ...(deaths.length > 0 && { error: deaths.join('\n') }),
    heights: network.nodes.map(({ id }) => heights.get(id) ?? testnet?.meter.heightOf(id) ?? 0),
    evidence: testnet?.meter.figures(0, 1).evidence,
    wallMs: Math.round(nowMs() - startMs),
  };
}

async function measure(session: BenchSession, plan: BenchPlan): Promise<Figures> {
  const { load, windowMs, warmUpMs, onPhase } = plan;
  const idle = await session.read();
  onPhase?.('warming up');
  let outcome: [Step, Figures];
  if (load === 'search') outcome = await search(session, plan);
  else if (load === 'saturate') {
    const step = await session.saturate(windowMs, warmUpMs);
    const collapse = step.transactions === 0 ? explainStandstill(step, session.lastProblem) : undefined;
    outcome = [step, { saturatedTxPerSecond: step.txPerSecond, collapse }];
  } else {
    const trial = await tryRate(session, load, windowMs, warmUpMs);
    outcome = [trial.step, { curve: [pointOf(trial)], collapse: trial.shortfall }];
  }
  onPhase?.('idle latency');
  const idleLatencyMs = await session.idleLatency();
  return { liveness: 'ok', ...figuresOf(outcome[0], idle, session), ...outcome[1], idleLatencyMs };
}

async function search(
  session: BenchSession,
  { windowMs, warmUpMs, onPhase }: BenchPlan,
): Promise<[Step, Figures]> {
  const { txPerSecond: saturated } = await session.saturate(SHORT_WINDOW * windowMs, warmUpMs);
  const trials: MeasuredTrial[] = [];
  const attempt = async (rate: number, forMs: number): Promise<MeasuredTrial> => {
    onPhase?.(`${rate} tx/s`);
    const trial = await tryRate(session, rate, forMs);
    trials.push(trial);
    return trial;
  };
  for (let rate; (rate = nextRate(saturated, trials)) !== null;) await attempt(rate, windowMs);

  const [highest] = trials.filter(({ sustained }) => sustained).sort((a, b) => b.rate - a.rate);
  const best = highest ?? (trials.at(-1) as MeasuredTrial);
  for (const share of highest ? CURVE_SHARES : [])
    await attempt(Math.ceil(share * best.rate), SHORT_WINDOW * windowMs);
  const curve = trials
    .sort((a, b) => a.rate - b.rate)
    .map((trial) => {
      const hasCollapsed = trial.txPerSecond < COLLAPSED_SHARE * Math.min(trial.rate, saturated);
      return { ...pointOf(trial), problem: hasCollapsed ? trial.shortfall : undefined };
    });
  const collapse = best.shortfall && `No rate was sustained. ${best.shortfall}`;
  // Catching up on the lead-in's backlog must not lift the figure above the rate that was sustained.
  const txPerSecond = Math.min(best.rate, best.txPerSecond);
  return [best.step, { txPerSecond, saturatedTxPerSecond: saturated, curve, collapse }];
}

async function tryRate(
  session: BenchSession,
  rate: number,
  windowMs: number,
  warmUpMs?: number,
): Promise<MeasuredTrial> {
  const step = await session.offer(rate, windowMs, warmUpMs);
  const sustained = isSustained(rate, step);
  const shortfall = sustained ? undefined : explainShortfall(rate, step, session.lastProblem);
  return { rate, txPerSecond: step.txPerSecond, sustained, step, shortfall };
}

function pointOf({ rate, txPerSecond, sustained, step }: MeasuredTrial): CurvePoint {
  return { offeredTxPerSecond: rate, txPerSecond, latencyMs: step.latency.percentiles(), sustained };
}

function figuresOf(step: Step, idle: readonly Reading[], session: BenchSession): Figures {
  const { blocks, transactions, txPerSecond, latency, nodes, loadCpuPercent } = step;
  const { finalityMs, finalityDistribution, blockIntervalMs, messagesPerBlock, bytesPerBlock, gossip } =
    step.reported;
  const busiest = nodes.reduce((a, b) => (b.bytesSent > a.bytesSent ? b : a));
  return {
    blocks,
    transactions,
    txPerSecond,
    latencyMs: latency.percentiles(),
    latencyDistribution: latency.distribution(),
    finalityMs,
    finalityDistribution,
    blockIntervalMs,
    messagesPerBlock,
    bytesPerBlock,
    gossip,
    busiestNode: {
      node: busiest.node,
      bytesPerBlock: round(busiest.bytesSent / Math.max(1, blocks)),
      bytesPerSecond: round((1000 * busiest.bytesSent) / busiest.atMs),
    },
    resources: nodes.map(({ node, cpuMs, atMs, bytesSent }, index) => ({
      node,
      cpuPercent: round((100 * cpuMs) / atMs),
      idleMemoryBytes: idle[index]?.memoryBytes,
      peakMemoryBytes: session.peakMemoryBytes.get(node),
      bytesSent,
    })),
    loadCpuPercent,
  };
}
