import { parseScenario } from '@consensus-engines/formats';
import { beforeAll, describe, expect, it } from 'vitest';
import { simulate } from '../src/index.js';
import { describeStep, traceRecorder, TraceReplayer } from '../src/internal.js';
import { engine, ENGINES, NAMES } from './built-in-engines.js';

const DEFINITIONS = ENGINES.map(({ definition }) => definition);

async function record(faults: object[], file = {}): Promise<string[]> {
  let text = '';
  const scenario = parseScenario({
    engine: 'qbft',
    network: { delay: '10ms' },
    load: { rate: 10, size: 16 },
    faults,
    ...file,
  });
  const hooks = (node, { genesis }) =>
    node.id > 1 ? undefined : { listener: traceRecorder((more) => (text += more), genesis, node.id) };
  await simulate(scenario, { engines: ENGINES, hooks, untilLive: true, blocksAfterFaults: 2 });
  return text.split('\n');
}

function replay(lines: string[], engines = DEFINITIONS) {
  const replayer = new TraceReplayer({ engines });
  const steps = lines.flatMap((line) => replayer.read(line) ?? []);
  return {
    steps,
    tornLines: replayer.tornLines,
    diverged: steps.find(({ divergence }) => divergence !== null),
  };
}

describe('a trace', () => {
  let lines: string[];
  beforeAll(async () => {
    lines = await record([{ at: '150ms', until: '1500ms', crash: [0] }]);
  });

  it('replays through every engine, with a restart in each', async () => {
    const faults = NAMES.flatMap((name, place) => [
      { at: `${place * 500}ms`, switch: name },
      { at: `${place * 500 + 300}ms`, until: `${place * 500 + 310}ms`, crash: [0] },
    ]);
    const { steps, diverged } = replay(
      await record(faults, { baseTimeout: '100ms', load: { rate: 4, size: 16 } }),
    );
    expect(diverged).toBeUndefined();
    expect(new Set(steps.map(({ definition }) => definition.name))).toEqual(new Set(NAMES));
  });

  it('leaves out a Byzantine node', async () => {
    const { steps, diverged } = replay(await record([], { byzantine: { 1: 'double-vote' } }));
    expect(diverged).toBeUndefined();
    expect(new Set(steps.map(({ node }) => node))).toEqual(new Set([0]));
  });

  it('names the first step at which a changed engine differs', () => {
    const { definition } = engine('qbft');
    const hasty = {
      ...definition,
      create: (context, options) => definition.create({ ...context, baseTimeoutMs: 999 }, options),
    };
    const { diverged } = replay(lines, [hasty]);
    expect(diverged).toMatchObject({ node: 0, event: { type: 'start' } });
    expect(diverged?.divergence).toMatch(/Recorded: .*"afterMs":1000.*\nReplayed: .*"afterMs":999/);
  });

  it('survives a torn line at its end, and one before a restart', () => {
    const own = lines.filter((line) => !line.includes('"node":1'));
    const restart = own.findLastIndex((line) => line.startsWith('{"type":"open"'));
    const torn = [...own.slice(0, restart), own[9].slice(0, 50), ...own.slice(restart), own[9].slice(0, 9)];
    expect(replay(torn)).toMatchObject({ tornLines: 2, diverged: undefined });
  });

  it('is refused with damage in its middle, or a newer version', () => {
    expect(() => replay(lines.with(9, lines[9].slice(0, 50)))).toThrow(/trace:10: Not a line of a trace/);
    expect(() => replay(lines.map((line) => line.replace('"version":1', '"version":2')))).toThrow(
      /version 2/,
    );
  });

  it('is filtered by kind, height and peer, with rule labels', () => {
    const filter = { kinds: ['commit'], heights: [2], peers: [3] };
    const shown = replay(lines)
      .steps.filter(({ node }) => node === 1)
      .flatMap((step) => describeStep(step, filter) ?? []);
    expect(shown).toMatchObject([
      { effects: [{ text: 'commit to all, height 2, round 0', rule: expect.any(String) }] },
      { event: { text: 'commit from 3, height 2, round 0' } },
    ]);
  });
});
