import { InputError } from './errors.js';
import { countUpTo } from './scenario-defaults.js';
import type { ScenarioFile } from './scenario-schema.js';

export interface BuiltInScenario {
  readonly name: string;
  readonly description: string;
  build(nodes: number): ScenarioFile;
}

function define(
  name: string,
  description: string,
  minNodes: number,
  build: (nodes: number) => ScenarioFile,
): BuiltInScenario {
  return {
    name,
    description,
    build(nodes: number): ScenarioFile {
      if (nodes < minNodes) {
        throw new InputError(
          'BAD_VALUE',
          `The ${name} scenario needs at least ${minNodes} nodes, not ${nodes}. Raise --nodes.`,
        );
      }
      return { name, nodes, ...build(nodes) };
    },
  };
}

export const BUILT_IN_SCENARIOS: readonly BuiltInScenario[] = [
  define('healthy', 'No faults', 1, () => ({ duration: '10s' })),
  define('leader-crash', 'The leader crashes at 3s and restarts at 10s', 1, () => ({
    duration: '15s',
    faults: [{ at: '3s', until: '10s', crash: ['leader'] }],
  })),
  define('partition', 'The network splits in half at 3s and heals at 7s', 2, (nodes) => {
    const all = countUpTo(nodes);
    const half = Math.floor(nodes / 2);
    return {
      duration: '20s',
      faults: [
        { at: '3s', partition: [all.slice(0, half), all.slice(half)] },
        { at: '7s', heal: true },
      ],
    };
  }),
  define('lossy', 'Links lose 5% of messages, repeat 1% and reorder 5%', 1, () => ({
    duration: '15s',
    network: { loss: 0.05, duplicate: 0.01, reorder: 0.05 },
  })),
  define('slow-leader', 'From 3s to 10s, all that the leader at 3s sends is 400ms late', 1, () => ({
    duration: '15s',
    faults: [{ at: '3s', until: '10s', slow: { from: ['leader'], by: '400ms' } }],
  })),
  // Below four nodes, no protocol here tolerates a Byzantine one.
  define('equivocation', 'Node 0 sends different proposals to different nodes', 4, () => ({
    duration: '15s',
    byzantine: { 0: 'equivocate' },
  })),
  define('worldwide', 'Nodes spread around the world, with 100Mbit uplinks', 1, () => ({
    duration: '15s',
    network: { preset: 'wan', bandwidth: '100Mbit' },
  })),
];
