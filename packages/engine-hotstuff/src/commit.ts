/** What a QC does once its block is here: it may raise the lock, and it may commit an ancestor. */
import type { QC } from './messages.js';
import type { Link } from './metadata.js';
import { commitsFirst } from './rules/rule-set.js';
import type { State } from './state.js';

export function applyQCs(state: State): void {
  for (const qc of state.unapplied) {
    const chain = state.blocks.chainEndingAt(qc.digest, state.rules.chainLength);
    const certified = chain.at(-1);
    if (certified === undefined) continue;
    raiseLock(state, certified);
    if (commit(state, chain, qc) !== 'waiting') state.unapplied.delete(qc);
  }
}

function raiseLock({ rules, durable }: State, certified: Link): void {
  const lock = rules.lockFor(certified);
  if (lock !== null && lock.view > durable.lock.view) durable.lock = lock;
}

/** Commits the first block of `chain` with its ancestors, if the rules say so. `qc` certifies the last. */
function commit(state: State, chain: readonly Link[], qc: QC): 'done' | 'waiting' {
  const { blocks, rules, out } = state;
  if (qc.height - (rules.chainLength - 1) <= blocks.committed.header.height) return 'done';
  const [first, child] = chain;
  if (first === undefined || child === undefined || chain.length < rules.chainLength) return 'waiting';
  if (!commitsFirst(chain, rules)) return 'done';

  state.provenHeight = Math.max(state.provenHeight, first.header.height);
  const branch = blocks.branchTo(child.qc);
  if (branch.type === 'gap') return 'waiting';
  if (branch.type === 'fork') {
    out.halt(`The QC of view ${qc.round} commits a block that conflicts with the committed chain.`, 'commit');
    return 'done';
  }
  const final = branch.blocks.map(({ block }) => block);
  out.finalize(final, { headers: chain.slice(1).map(({ header }) => header), certificate: qc }, 'commit');
  if (final.some(({ header }) => header.txCount > 0)) state.transactionsCommittedBy = qc.round;
  moveCommitted(state, first);
  return 'done';
}

/** The host returns the transactions of abandoned forks to the pool. */
export function moveCommitted(state: State, committed: Link): void {
  state.blocks.committed = committed;
  forgetThrough(state, committed.view);
  state.out.prune(committed.view + 1);
  state.changed = true;
}

export function forgetThrough(state: State, view: number): void {
  state.blocks.forgetThrough(view);
  for (const qc of state.certified.values()) {
    if (qc.round > view) continue;
    state.certified.delete(qc.round);
    state.unapplied.delete(qc);
  }
}
