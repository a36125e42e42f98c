/** The kit's fixed scenarios. Each runs until the nodes have shown that they are live again. */
import type { ScenarioFile } from '@consensus-engines/formats';

export const BASE: ScenarioFile = {
  nodes: 4,
  network: { delay: '20ms', jitter: '5ms' },
  load: { rate: 5, size: 32 },
  baseTimeout: '500ms',
  idleInterval: '500ms',
};

export interface Case {
  readonly name: string;
  readonly scenario: ScenarioFile;
  /** Rare paths that the run must take, or it has not tested what it is named for. */
  readonly reaches?: readonly string[];
}

export const HEALTHY_SIZES = [1, 2, 4, 5, 7];

export const FAULT_CASES: readonly Case[] = [
  {
    name: 'replaces a leader that stays down',
    scenario: { faults: [{ at: '1s', crash: ['leader'] }] },
    reaches: ['leader-failed'],
  },
  {
    name: 'goes on with two of seven down',
    scenario: { nodes: 7, faults: [{ at: '500ms', crash: [2, 5] }] },
  },
  {
    name: 'counts weight and not heads',
    scenario: { nodes: 5, weights: [4, 3, 3, 1, 1], faults: [{ at: '500ms', crash: [3, 4] }] },
  },
  {
    name: 'brings a restarted node up to date',
    scenario: { disk: { sync: '2ms' }, faults: [{ at: '500ms', until: '5s', crash: [1] }] },
    reaches: ['restart', 'sync'],
  },
  {
    name: 'survives restarts of all nodes, with unsynced writes lost',
    scenario: {
      disk: { sync: '10ms' },
      faults: [437, 1071, 1693, 2309].map((ms) => ({
        at: `${ms}ms`,
        until: `${ms + 100}ms`,
        crash: [0, 1, 2, 3],
      })),
    },
    reaches: ['restart'],
  },
  {
    name: 'recovers from a partition that leaves no quorum',
    scenario: {
      faults: [
        {
          at: '500ms',
          until: '4s',
          partition: [
            [0, 1],
            [2, 3],
          ],
        },
      ],
    },
  },
  {
    name: 'lets a minority catch up after a partition',
    scenario: { faults: [{ at: '500ms', until: '5s', partition: [[0], [1, 2, 3]] }] },
  },
  {
    name: 'recovers from the loss of every message',
    scenario: { faults: [{ at: '500ms', until: '3s', drop: {} }] },
  },
  {
    name: 'commits over links that lose, repeat and reorder',
    scenario: { network: { delay: '20ms', loss: 0.1, duplicate: 0.1, reorder: 0.2 } },
  },
  {
    name: 'outlasts a paused leader and a skewed clock',
    scenario: {
      faults: [
        { at: '500ms', until: '3s', pause: ['leader'] },
        { at: '1s', skew: { node: 2, by: '-2s' } },
      ],
    },
  },
  {
    name: 'copes with an application that is slow, fails to build and has doubts',
    scenario: { app: { build: '30ms', verify: '15ms', failBuild: 0.1, temporal: 0.05 } },
  },
  {
    name: 'feeds observers, and commits what they accept',
    scenario: { observers: 2, load: { rate: 5, size: 32, to: [4, 5] }, faults: [{ at: '1s', join: [5] }] },
  },
  {
    name: 'changes validators, across a crash',
    scenario: {
      observers: 1,
      faults: [
        { at: '500ms', validators: { 0: 0, 1: 2, 4: 1 } },
        { at: '600ms', until: '1500ms', crash: [2] },
      ],
    },
    reaches: ['epoch'],
  },
];
