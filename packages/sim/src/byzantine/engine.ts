import type { Engine, EngineDefinition } from '@consensus-engines/core';
import type { EngineTesting } from '@consensus-engines/core/testing';
import type { Signer } from '@consensus-engines/crypto';
import { type ByzantineStrategy, InputError } from '@consensus-engines/formats';
import { Random } from '../random.js';
import { invalid } from './invalid.js';
import { censor, silent, slow, withhold } from './obstructive.js';
import { flood, fork, replay } from './out-of-time.js';
import { type AnyEffect, type AnyEvent, type Plot, type Tactic, Traitor } from './traitor.js';
import { doubleVote, equivocate } from './two-faced.js';

const TACTICS: Record<ByzantineStrategy, (traitor: Traitor) => Tactic> = {
  silent,
  equivocate,
  'double-vote': doubleVote,
  withhold,
  fork,
  invalid,
  replay,
  flood,
  censor,
  slow,
};

export interface ByzantineOptions {
  /** The node's voting key. */
  readonly key: Signer | null;
  /** Decides whom it deceives, and how. By default 1. */
  readonly seed?: number;
  /** Called whenever the node departs from the protocol. */
  readonly acted?: () => void;
}

/**
 * Runs the honest engine and rewrites what it sends. For experiments only: it signs past the guard.
 * It needs nothing of the simulator, so a real node can take it as `wrapEngine`.
 */
export function byzantineEngine(
  strategy: ByzantineStrategy,
  definition: EngineDefinition,
  testing: EngineTesting | undefined,
  { key, seed = 1, acted = () => undefined }: ByzantineOptions,
): EngineDefinition & { readonly strategy: ByzantineStrategy } {
  const refuse = (reason: string): InputError =>
    new InputError('BAD_VALUE', `The ${strategy} strategy cannot act on ${definition.name}: ${reason}`);
  if (testing === undefined)
    throw refuse('its package has no "testing" entry. Export an EngineTesting there.');
  if (key === null) throw refuse('the node only watches. Choose a node that has a voting key.');
  const plot: Plot = { definition, testing, key, random: new Random(seed, strategy), archive: [], acted };
  return {
    ...definition,
    strategy,
    create(context, options) {
      const traitor = new Traitor(plot, context);
      return subvert(definition.create(context, options), traitor, TACTICS[strategy](traitor));
    },
  };
}

function subvert(
  honest: Engine<unknown, unknown>,
  traitor: Traitor,
  tactic: Tactic,
): Engine<unknown, unknown> {
  function pass(event: AnyEvent): void {
    if ('block' in event) traitor.remember(event.block);
    if (event.type === 'start') for (const block of event.blocks) traitor.remember(block);
    for (const effect of honest.step(event)) rewrite(effect);
  }

  function rewrite(effect: AnyEffect): void {
    if ('block' in effect) traitor.remember(effect.block);
    if (effect.type === 'send' && tactic.onSend) tactic.onSend(traitor.inspect(effect.to, effect.message));
    else traitor.emit(effect);
  }

  return {
    status: () => honest.status(),
    step(event) {
      if (event.type === 'timer' && traitor.ring(event.name)) return traitor.drain();
      const shown = tactic.onEvent ? tactic.onEvent(event) : event;
      if (shown !== null) pass(shown);
      return traitor.drain();
    },
  };
}
