import { type ByzantineStrategy, parseScenario } from '@consensus-engines/formats';
import { describe, expect, it } from 'vitest';
import { failureOf, simulate } from '../src/index.js';
import { engine, NAMES } from './built-in-engines.js';

const LIGHT = { network: { delay: '10ms', jitter: '5ms' }, load: { rate: 20, size: 16 }, duration: '500ms' };

function attack(name: string, strategy: ByzantineStrategy, file = {}, options = {}) {
  const scenario = parseScenario({ ...LIGHT, byzantine: { 1: strategy }, ...file });
  return simulate(scenario, { engines: [engine(name)], blocksAfterFaults: 8, ...options });
}

describe.each(['equivocate', 'double-vote'] as const)('%s', (strategy) => {
  it.each(NAMES)('is proved against its node alone on %s', async (name) => {
    const result = await attack(name, strategy);
    expect(failureOf(result)).toBeNull();
    expect(new Set(result.evidence?.map(({ node }) => node))).toEqual(new Set([1]));
  });
});

describe('what honest nodes notice', () => {
  it.each([
    ['silent', 'leader-failed:timeout'],
    ['fork', 'leader-failed:invalid'],
    ['invalid', 'rejected-peer'],
    ['withhold', 'fetch'],
  ] as const)('%s leads to %s', async (strategy, rarePath) => {
    const result = await attack('simplex', strategy);
    expect(failureOf(result)).toBeNull();
    expect(result.rarePaths).toHaveProperty([rarePath]);
  });

  it('gets no transactions from a censor', async () => {
    const counts = [0, 0, 0, 0];
    const listener = { committed: ({ block }) => (counts[block.header.builder] += block.payload.count) };
    await attack('qbft', 'censor', {}, { hooks: () => ({ listener }) });
    expect(counts.map((count) => count > 0)).toEqual([true, false, true, true]);
  });

  it('waits for a slow leader, without a timeout', async () => {
    const result = await attack('qbft', 'slow', { duration: '2s' });
    expect(result.blockIntervalMs?.p99).toBeGreaterThan(700);
    expect(result.rarePaths).not.toHaveProperty(['leader-failed:timeout']);
  });

  it.each([
    ['flood', (info) => info.round > 1_000_000],
    ['replay', (info, node) => info.epoch < node.epoch.number],
  ] as const)('hears from %s of the wrong time', async (strategy, isUntimely) => {
    const senders = new Set();
    const filter = (from, _to, { info }) => (
      info && isUntimely(info, from) && from.nowMs > 400 && senders.add(from.id),
      true
    );
    const result = await attack(
      'qbft',
      strategy,
      { faults: [{ at: '100ms', validators: { 0: 2 } }] },
      { filter },
    );
    expect(failureOf(result)).toBeNull();
    expect([...senders]).toEqual([1]);
  });
});

describe('a strategy that shows nothing', () => {
  it('is an error if it never acted', async () => {
    await expect(attack('qbft', 'equivocate', { nodes: 1, observers: 1 })).rejects.toThrow(
      /Node 1 never had the chance/,
    );
  });

  it('is an error on an engine without a testing entry', async () => {
    await expect(attack('qbft', 'fork', {}, { engines: [engine('qbft').definition] })).rejects.toThrow(
      /cannot act on qbft/,
    );
  });
});
