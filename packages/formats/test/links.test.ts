import { expect, it } from 'vitest';
import { parseScenario } from '../src/index.js';
import {
  buildLinkModel,
  linkFaultsAt,
  NO_LINK_FAULTS,
  resolveLeader,
  routeMessage,
} from '../src/internal.js';

const modelOf = (network) => buildLinkModel(parseScenario({ network }).network, 4);
const noChance = () => expect.unreachable('drew a random number');

it('places nodes in regions in turn, halves round trips and keeps a floor', () => {
  const matrix = {
    regions: ['a', 'b'],
    ms: [
      [0, 20],
      [30, 0],
    ],
  };
  const model = modelOf({ matrix, roundTrip: true, regions: ['b', 'a'] });
  expect(model.delayMs[0]).toEqual([0, 15, 0.5, 15]);
  expect(JSON.parse(JSON.stringify(model))).toStrictEqual(model);
});

it('derives presets from distance', () => {
  // 5,570 km of great circle, times 1.5, at 204 km a millisecond, plus 1 ms.
  expect(modelOf({ preset: 'wan', regions: ['London', 'NewYork'] }).delayMs[0][1]).toBeCloseTo(42, 0);
  expect(modelOf({ preset: 'lan' }).delayMs[0][1]).toBe(0.25);
});

it('applies faults only while they are in force', () => {
  const faults = parseScenario(`faults:
    - { at: 1s, partition: [[0]] }
    - { at: 2s, heal: true }
    - { at: 3s, until: 4s, drop: { to: 1, kind: Commit } }
    - { at: 4s, until: 5s, slow: { from: leader, by: 2s } }`).faults.map((fault) => resolveLeader(fault, 0));
  const route = (from, to, kind) =>
    [0, 1000, 2000, 3000, 4000, 5000].map((nowMs) =>
      routeMessage(modelOf({ delay: '50ms' }), linkFaultsAt(faults, nowMs), { from, to, kind }, noChance),
    );
  expect(route(0, 1, 'commit')).toEqual([[50], [], [50], [], [2050], [50]]);
  expect(route(2, 1, 'vote')).toEqual(Array(6).fill([50]));
});

it('loses, repeats, jitters and holds back by chance', () => {
  const model = modelOf({ delay: '50ms', jitter: '10ms', loss: 0.1, duplicate: 0.1, reorder: 0.1 });
  const route = (...draws) =>
    routeMessage(model, NO_LINK_FAULTS, { from: 0, to: 1, kind: 'vote' }, () => draws.shift());
  expect(route(0.05)).toEqual([]);
  expect(route(0.9, 0, 0.9, 0.9)).toEqual([40]);
  expect(route(0.9, 0.75, 0.9, 0, 0.5, 0, 0.5)).toEqual([55, 100.5]);
});
