import { faultActions, type FaultEntry } from './scenario-schema.js';
import type { Fault } from './scenario.js';
import { errorAt, type Source } from './source.js';

const ACTIONS = Object.keys(faultActions) as (keyof typeof faultActions)[];
const LASTING_ACTIONS = ['crash', 'pause', 'partition', 'drop', 'slow'];

/** Keeps the file's order, so that later checks can still point at a line. */
export function toFaults(entries: readonly FaultEntry[], source: Source): Fault[] {
  return entries.map((entry, index) => {
    const fail = (key: string, message: string): never => {
      throw errorAt(source, ['faults', index, key], 'BAD_VALUE', message);
    };
    const fault =
      toFault(entry) ?? fail('at', `Nothing happens at this time. Add one of: ${ACTIONS.join(', ')}.`);
    const other = ACTIONS.find((action) => action !== fault.type && entry[action] !== undefined);
    if (other !== undefined)
      fail(other, `This entry already has ${fault.type}. Give ${other} an entry of its own.`);
    if (entry.snapshot !== undefined && fault.type !== 'join')
      fail('snapshot', 'Only a join can use a snapshot.');
    if (entry.until !== undefined) {
      if (!LASTING_ACTIONS.includes(fault.type))
        fail('until', `This goes only with ${LASTING_ACTIONS.join(', ')}. Remove it.`);
      if (entry.until <= entry.at)
        fail('until', 'This must be later than "at". Both count from the start of the run.');
    }
    return fault;
  });
}

function toFault(entry: FaultEntry): Fault | undefined {
  const time = { atMs: entry.at, untilMs: entry.until };
  const { drop, slow, skew } = entry;
  if (entry.crash) return { type: 'crash', ...time, nodes: entry.crash };
  if (entry.restart) return { type: 'restart', ...time, nodes: entry.restart };
  if (entry.pause) return { type: 'pause', ...time, nodes: entry.pause };
  if (entry.join) return { type: 'join', ...time, nodes: entry.join, snapshot: entry.snapshot ?? false };
  if (entry.partition) return { type: 'partition', ...time, groups: entry.partition };
  if (entry.heal) return { type: 'heal', ...time };
  if (drop)
    return {
      type: 'drop',
      ...time,
      from: drop.from,
      to: drop.to,
      kinds: drop.kind,
      probability: drop.probability,
    };
  if (slow) return { type: 'slow', ...time, from: slow.from, to: slow.to, kinds: slow.kind, byMs: slow.by };
  if (skew) return { type: 'skew', ...time, node: skew.node, byMs: skew.by };
  if (entry.validators) return { type: 'validators', ...time, weights: entry.validators };
  if (entry.switch !== undefined) return { type: 'switch', ...time, engine: entry.switch };
  return undefined;
}
