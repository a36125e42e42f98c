import { ValidatorSet } from '@consensus-engines/core';
import { BYZANTINE_STRATEGIES, parseScenario, scenarioToYaml } from '@consensus-engines/formats';
import { checkValue } from '@consensus-engines/formats/internal';
import { describe, expect, it } from 'vitest';
import {
  checkScenario,
  failureOf,
  runCheck,
  runTwins,
  sweepCheck,
  sweepTwins,
  twinsScenario,
} from '../src/index.js';
import {
  countFixedTwins,
  mergeSummaries,
  randomScenario,
  shrinkScenario,
  shrinkTwins,
  twinsFileSchema,
} from '../src/internal.js';
import { engine } from './built-in-engines.js';

const qbft = engine('qbft');

describe('random scenarios', () => {
  const drawn = Array.from({ length: 1000 }, (_, seed) => randomScenario(seed, qbft));

  it('cover every size, strategy and kind of fault', () => {
    expect(new Set(drawn.map(({ nodes }) => nodes)).size).toBe(13);
    expect(new Set(drawn.flatMap(({ byzantine }) => Object.values(byzantine)))).toEqual(
      new Set(BYZANTINE_STRATEGIES),
    );
    expect([...new Set(drawn.flatMap(({ faults }) => faults.map(({ type }) => type)))].sort()).toEqual([
      'crash',
      'drop',
      'join',
      'partition',
      'pause',
      'skew',
      'slow',
      'validators',
    ]);
    const replacesAll = ({ weights, faults }) =>
      faults.some(
        (fault) => fault.type === 'validators' && weights.every((_, node) => fault.weights[node] === 0),
      );
    expect(drawn.some(replacesAll)).toBe(true);
  });

  it('keep Byzantine weight within F in every epoch', () => {
    for (const { weights, faults, byzantine } of drawn) {
      for (const epoch of [
        weights,
        ...faults.flatMap((fault) => (fault.type === 'validators' ? [fault.weights] : [])),
      ]) {
        const { faultyWeight } = new ValidatorSet(Object.values(epoch).filter((weight) => weight > 0));
        expect(Object.keys(byzantine).reduce((sum, node) => sum + (epoch[node] ?? 0), 0)).toBeLessThanOrEqual(
          faultyWeight,
        );
      }
    }
  });

  it('run alike from their seed and from their file', async () => {
    const fromFile = await checkScenario(parseScenario(scenarioToYaml(drawn[3])), [qbft]);
    expect(fromFile.traceHash).toBe((await runCheck(qbft, 3)).traceHash);
  });

  it('sum up alike in one range or two', async () => {
    const parts = [
      await sweepCheck(qbft, { first: 4, count: 1 }),
      await sweepCheck(qbft, { first: 3, count: 1 }),
    ];
    expect(mergeSummaries(parts)).toEqual(await sweepCheck(qbft, { first: 3, count: 2 }));
  });

  it('shrink to the fault that matters', async () => {
    const forgetful = {
      ...qbft.definition,
      create(context, options) {
        const honest = qbft.definition.create(context, options);
        const halt = { type: 'halt', reason: 'it cannot restart', rule: '' };
        return {
          status: () => honest.status(),
          step: (event) => (event.type === 'start' && event.nowMs > 0 ? [halt] : honest.step(event)),
        };
      },
    };
    const noisy = parseScenario(`
      nodes: 3
      network: { delay: 10ms, loss: 0.01 }
      load: { rate: 2 }
      faults:
        - { at: 100ms, until: 300ms, pause: [1] }
        - { at: 200ms, until: 400ms, crash: [0] }
        - { at: 300ms, until: 500ms, partition: [[2]] }`);
    const shrunk = await shrinkScenario(noisy, [{ definition: forgetful }], 'halt');
    expect(shrunk).toMatchObject({ nodes: 1, network: { loss: 0 }, faults: [{ type: 'crash', nodes: [0] }] });
  });
});

describe('Twins', () => {
  it('lists each fixed case once: 1 + 15 + 25 splits, 4 leaders and 2 ways to time out', () => {
    expect(countFixedTwins({})).toBe(328);
    const fixed = Array.from({ length: 328 }, (_, place) => twinsScenario(2 * place, qbft));
    expect(new Set(fixed.map((scenario) => JSON.stringify(scenario))).size).toBe(328);
    expect(fixed.every(({ rounds }) => new Set(rounds).size === 1)).toBe(true);
  });

  it('samples by number and seed', () => {
    expect(twinsScenario(7, qbft)).toEqual(twinsScenario(7, qbft));
    expect(twinsScenario(7, qbft)).not.toEqual(twinsScenario(7, qbft, { seed: 2 }));
  });

  it('finds the fork of two twins among four, and shrinks it to a file that forks too', async () => {
    const { failures } = await sweepTwins(qbft, { first: 0, count: 1000, twins: 2, stopAtFirst: true });
    expect(failures).toMatchObject([{ checker: 'agreement' }]);
    const shrunk = await shrinkTwins(twinsScenario(failures[0].index, qbft, { twins: 2 }), qbft, 'agreement');
    expect(shrunk.rounds).toHaveLength(1);
    const saved = checkValue(JSON.parse(JSON.stringify(shrunk)), twinsFileSchema, 'saved');
    expect(failureOf(await runTwins(qbft, saved))?.checker).toBe('agreement');
  });

  it('restores honest leaders on healing, where the script names the twin throughout', async () => {
    expect(await sweepTwins(engine('smartbft'), { first: 0, count: 1 })).toMatchObject({
      failures: [],
      committed: 1,
    });
  });

  it('refuses a file that names an instance it lacks', () => {
    const file = { nodes: 4, twins: [0], timeouts: 'cross', rounds: [{ leader: 0, groups: [[5]] }] };
    expect(() => checkValue(file, twinsFileSchema, 'saved')).toThrow(/instances 0 to 4/);
  });
});
