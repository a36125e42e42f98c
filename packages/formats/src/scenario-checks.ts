/** The checks that take more than one key of a scenario. */
import type { Fault, NodeTarget, Scenario } from './scenario.js';
import { errorAt, type KeyPath, type Source } from './source.js';
import { formatSize } from './units.js';

type Fail = (path: KeyPath, message: string) => never;

export function checkScenario(scenario: Scenario, source: Source): void {
  const fail: Fail = (path, message) => {
    throw errorAt(source, path, 'BAD_VALUE', message);
  };
  const { nodes, weights, load, maxBlockBytes, faults } = scenario;
  if (weights.length !== nodes)
    fail(['weights'], `${weights.length} weights for ${nodes} nodes. Give one for each validator.`);
  if (maxBlockBytes !== undefined && load.rate > 0 && load.sizeBytes > maxBlockBytes) {
    fail(
      ['maxBlockBytes'],
      `A block must hold a transaction of ${formatSize(load.sizeBytes)}. Raise this, or lower load.size.`,
    );
  }

  const total = nodes + scenario.observers;
  const checkNodes = (path: KeyPath, named: readonly NodeTarget[]): void => {
    const stranger = named.find((node) => node !== 'leader' && node >= total);
    if (stranger !== undefined)
      fail(
        path,
        `There is no node ${stranger}: nodes are numbered 0 to ${total - 1}. Name one of those, or add nodes or observers.`,
      );
  };
  checkNodes(['load', 'to'], load.to);
  for (const node of Object.keys(scenario.byzantine)) checkNodes(['byzantine', node], [Number(node)]);
  faults.forEach((fault, index) => checkNodes(['faults', index, fault.type], nodesNamedBy(fault)));

  checkFaultHistory(scenario, fail);
}

function nodesNamedBy(fault: Fault): readonly NodeTarget[] {
  if ('nodes' in fault) return fault.nodes;
  if (fault.type === 'partition') return fault.groups.flat();
  if (fault.type === 'drop' || fault.type === 'slow') return [...(fault.from ?? []), ...(fault.to ?? [])];
  if (fault.type === 'validators') return Object.keys(fault.weights).map(Number);
  return fault.type === 'skew' ? [fault.node] : [];
}

function checkFaultHistory(scenario: Scenario, fail: Fail): void {
  const weights: Record<number, number> = { ...scenario.weights };
  const joined = new Set<number>();
  for (const [index, fault] of [...scenario.faults.entries()].sort(([, a], [, b]) => a.atMs - b.atMs)) {
    const path = ['faults', index, fault.type];
    if (fault.type === 'partition') {
      const repeated = findRepeat(fault.groups.flat());
      if (repeated !== undefined) fail(path, `Node ${repeated} is named twice. Put it in one group.`);
    } else if (fault.type === 'join') {
      for (const node of fault.nodes) {
        if (joined.has(node)) fail(path, `Node ${node} joins twice. Use crash and restart to bring it back.`);
        joined.add(node);
      }
    } else if (fault.type === 'validators') {
      if (scenario.threshold)
        fail(
          path,
          'Threshold shares are dealt once, so the validators cannot change. Remove this fault, or threshold.',
        );
      Object.assign(weights, fault.weights);
      if (Object.values(weights).every((weight) => weight === 0))
        fail(path, 'This leaves no validator. Keep a weight above 0.');
    }
  }
}

function findRepeat<Item>(items: readonly Item[]): Item | undefined {
  return items.find((item, index) => items.indexOf(item) !== index);
}
