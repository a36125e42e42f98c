/**
 * HotStuff (Yin, Malkhi, Reiter, Golan Gueta and Abraham, arXiv 1803.05069), with the variants Fast-HotStuff
 * (arXiv 2010.11454) and Kauri (SOSP 2021), and leaders after Carousel (arXiv 2110.00960).
 *
 * In each view one leader proposes a block that carries a quorum certificate (QC) for its parent. The votes for
 * that block form the next QC, so each round of votes also serves as a later phase for the blocks before it.
 *
 * Messages (messages.ts)
 *   proposal   a block, with a timeout certificate (TC) if the previous view failed
 *   vote       to the block's leader and the next one
 *   aggregate  Kauri: the votes of a subtree
 *   timeout    gives up a view, and reports the sender's highest QC
 *   sync-info  the sender's highest QC and TC
 *
 * Rules, by their labels in traces
 *   certificates  a QC or TC for view v opens view v + 1, and nothing else does          learning.ts
 *   propose       once in a view, on the highest QC                                      proposing.ts
 *   proposal      admitted if its leader signed it and a certificate ends the last view  voting.ts
 *   vote          once in a view, never after timing out, with all ancestors at hand     voting.ts
 *   safe-vote     the variant's own rule                                                 rules/
 *   relay         a leader broadcasts the QC for its own block                           counting.ts
 *   commit        certified blocks in three consecutive views (Fast: two) commit the first  commit.ts
 *   enter-view, new-view, time-out, join, resend, catch-up                               pacemaker.ts
 *   fetch, ancestors, restart                                                            recovery.ts, restart.ts
 *   tree-down, tree-up                                                                   kauri/
 *
 * Persisted before any signature leaves: the last view voted in, the lock, the highest QC and TC, our last
 * proposal, vote and timeout, and each block voted for with its uncommitted ancestors.
 *
 * Deviations, which the README explains
 *   - Skipped views get no dummy blocks, so the commit rule compares views.
 *   - A leader collects and relays the QC for its own block, unless `relay` is off.
 *   - One TC serves all variants. It holds each signer's QC view and one QC, where Fast-HotStuff holds every QC.
 *   - Adaptive leaders follow from a history in the parent header, and not from a node's committed blocks.
 *   - Kauri runs one block at a time, without its extra pipelining.
 */
import type { EngineDefinition, EpochContext } from '@consensus-engines/core';
import type { ZodType } from 'zod';
import { HotStuffEngine } from './engine.js';
import { twoHopFanOut } from './kauri/tree.js';
import { describe, KINDS, type Message, messageSchema } from './messages.js';
import { type HotStuffOptions, type KauriOptions, kauriOptionsSchema, optionsSchema } from './options.js';
import { slotOf, verifyEvidence, verifyFinality } from './proofs.js';
import { type LogRecord, recordSchema } from './records.js';
import { chainedRules } from './rules/chained.js';
import { fastRules } from './rules/fast.js';
import type { RuleSet } from './rules/rule-set.js';
import { simpleRules } from './rules/simple.js';
import { State, type TreeSettings } from './state.js';

interface Variant<Options> {
  readonly name: string;
  readonly summary: string;
  readonly rules: RuleSet;
  readonly options: ZodType<Options>;
  tree?(context: EpochContext, options: Options): TreeSettings;
}

function define<Options extends HotStuffOptions>(
  variant: Variant<Options>,
): EngineDefinition<Options, Message, LogRecord> {
  const { name, summary, rules } = variant;
  const kinds = KINDS.filter((kind) => kind !== 'aggregate' || variant.tree !== undefined);
  return {
    name,
    summary,
    rounds: 'continuous',
    kinds,
    options: variant.options,
    message: messageSchema.refine(({ type }) => kinds.includes(type), 'only Kauri sends aggregates'),
    record: recordSchema,
    describe,
    slotOf,
    create: (context, options) =>
      new HotStuffEngine(new State(context, options, rules, variant.tree?.(context, options) ?? null)),
    verifyFinality: (header, proof, epoch) => verifyFinality(header, proof, epoch, rules),
    verifyEvidence: (evidence, epoch) => verifyEvidence(evidence, epoch, rules),
  };
}

export const hotstuff = define({
  name: 'hotstuff',
  summary: 'Pipelined blocks with messages linear in the number of validators; final in seven delays',
  rules: chainedRules,
  options: optionsSchema,
});

export const hotstuffFast = define({
  name: 'hotstuff:fast',
  summary: 'HotStuff with a two-chain commit; final in five delays',
  rules: fastRules,
  options: optionsSchema,
});

export const hotstuffSimple = define({
  name: 'hotstuff:simple',
  summary: 'Chained HotStuff whose voting rule compares views alone',
  rules: simpleRules,
  options: optionsSchema,
});

export const hotstuffKauri = define<KauriOptions>({
  name: 'hotstuff:kauri',
  summary: 'Chained HotStuff over a tree, for large sets where the leader’s uplink is the limit',
  rules: chainedRules,
  options: kauriOptionsSchema,
  tree: ({ epoch, baseTimeoutMs }, { fanOut, hopMs }) => ({
    fanOut: fanOut || twoHopFanOut(epoch.validators.size),
    hopMs: hopMs || Math.ceil(baseTimeoutMs / 8),
  }),
});
