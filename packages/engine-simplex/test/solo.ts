import { Block, statement } from '@consensus-engines/core';
import { blockOf, GENESIS, SoloEngine } from '../../core/test/solo-engine.js';
import { simplex } from '../src/index.js';
import type { VoteKind } from '../src/messages.js';
import { encodeMetadata, metadataOf } from '../src/metadata.js';

const names = new Map([[GENESIS.digest, 'genesis']]);
const roundOf = (block: Block) => metadataOf(block.header)?.round ?? 0;

/**
 * One engine, with the test playing its host and all its peers. Round r is led by validator r mod n.
 * Each input returns what the engine did, as short lines.
 */
export class SoloSimplex extends SoloEngine {
  constructor(self = 0, size = 4) {
    super(simplex, { self, weights: Array(size).fill(1) });
  }

  get size(): number {
    return this.keys.length;
  }

  /** A fresh engine that knows only what the last one logged. Nothing is pruned, as after an early crash. */
  restart(): string[] {
    const last = this.all('finalize').at(-1);
    return super.restart(last?.blocks.at(-1).header, last?.proof);
  }

  block(name: string, round: number, parent = GENESIS, change = {}): Block {
    const metadata = encodeMetadata({ round, parentRound: roundOf(parent) });
    const place = { height: parent.height + 1, parent: parent.digest };
    const block = blockOf([name], { ...place, builder: round % this.size, metadata, ...change });
    names.set(block.digest, name);
    return block;
  }

  /** A vote on a block, or on a round by its number. */
  sign(signer: number, kind: VoteKind, subject: Block | number) {
    const signed =
      typeof subject === 'number'
        ? statement(kind, 0, subject, null)
        : statement(kind, subject.height, roundOf(subject), subject.digest);
    return super.sign(signer, signed);
  }

  certificate(kind: VoteKind, subject: Block | number, signers = this.epoch.validators.indexes) {
    return this.epoch.combine(signers.map((signer) => this.sign(signer, kind, subject)))!;
  }

  proposal(block: Block, from = roundOf(block) % this.size): string[] {
    return this.receive(from, { type: 'proposal', block, vote: this.sign(from, 'vote', block) });
  }

  votes(kind: VoteKind, subject: Block | number, signers: number[]): string[] {
    return signers.flatMap((signer) =>
      this.receive(signer, { type: 'vote', vote: this.sign(signer, kind, subject) }),
    );
  }

  certified(kind: VoteKind, subject: Block | number): string[] {
    return this.receive((this.self + 1) % this.size, {
      type: 'certificate',
      certificate: this.certificate(kind, subject),
    });
  }

  timer(name: string): string[] {
    return this.step({ type: 'timer', name });
  }

  step(input): string[] {
    return super.step(input).flatMap((effect) => show(effect) ?? []);
  }
}

function show(effect): string | undefined {
  const name = (digest: string) => names.get(digest);
  switch (effect.type) {
    case 'send': {
      const { message, to } = effect;
      const { kind, round } = simplex.describe(message);
      const digest = (message.vote ?? message.certificate)?.digest;
      const subject =
        kind === 'request' ? `${message.fromRound}-${message.toRound}` : (name(digest) ?? round);
      return `${kind} ${subject}${to === 'all' ? '' : ` to ${to}`}`;
    }
    case 'build':
      return `build on ${name(effect.request.parent.digest)} (${effect.request.empty})`;
    case 'verify':
      return `verify ${name(effect.block.digest)}${effect.certified ? ' as certified' : ''}`;
    case 'fetchBlock':
      return `fetch ${name(effect.digest)}`;
    case 'finalize':
      return `deliver ${effect.blocks.map(({ digest }) => name(digest)).join(' ')}`;
    case 'sync':
      return `sync to ${effect.height}`;
    case 'evidence':
      return `accuse ${effect.evidence.offender}`;
    case 'reject':
      return `reject ${effect.from}`;
    case 'cancelBuild':
    case 'halt':
      return effect.type;
  }
}
