import { Block, decode, encode, Epoch, NO_BYTES, Payload, statement, toHex } from '@consensus-engines/core';
import { insecure } from '@consensus-engines/crypto';
import { simplex } from '../src/index.js';
import type { VoteKind } from '../src/messages.js';
import { encodeMetadata, metadataOf } from '../src/metadata.js';

const FIELDS = { epoch: 0, timeMs: 0, extension: NO_BYTES };
export const GENESIS = Block.create(
  { ...FIELDS, height: 0, parent: '00'.repeat(32), builder: 0, metadata: NO_BYTES },
  Payload.of([]),
);
const roundOf = (block: Block) => metadataOf(block.header)?.round ?? 0;

/**
 * One engine, with the test playing its host and all its peers. Round r is led by validator r mod n.
 * Each input returns what the engine did, as short lines.
 */
export class Validator {
  readonly epoch: Epoch;
  readonly effects = [];
  readonly #keys;
  readonly #names = new Map([[GENESIS.digest, 'genesis']]);
  engine;
  nowMs = 0;

  constructor(
    readonly self = 0,
    readonly size = 4,
  ) {
    this.#keys = Array.from({ length: size }, (_, index) => insecure.generateKey(Buffer.of(index)));
    const members = this.#keys
      .map((key) => toHex(key.publicKey))
      .map((publicKey) => ({ identity: publicKey, publicKey, possession: '', weight: 1, address: '' }));
    this.epoch = new Epoch('test', { number: 0, engine: 'simplex', options: {}, members }, insecure);
    this.restart();
  }

  /** A fresh engine that knows only what the last one logged. Nothing is pruned, as after an early crash. */
  restart(): string[] {
    const context = {
      epoch: this.epoch,
      self: this.self,
      anchor: GENESIS.header,
      baseTimeoutMs: 1000,
      idleIntervalMs: 1000,
      maxBlockBytes: 1 << 20,
      leaders: null,
      sign: (signed) => this.epoch.signUnguarded(signed, this.self, this.#keys[this.self]),
    };
    this.engine = simplex.create(context, simplex.options.parse({}));
    const last = this.all('finalize').at(-1);
    return this.step({
      type: 'start',
      tip: (last?.blocks.at(-1) ?? GENESIS).header,
      proof: last?.proof ?? null,
      records: this.all('persist').map(({ record }) => decode(encode(record), simplex.record, 1 << 20)),
      blocks: this.all('keep').map(({ block }) => block),
    });
  }

  all(type: string) {
    return this.effects.filter((effect) => effect.type === type);
  }

  block(name: string, round: number, parent = GENESIS, change = {}): Block {
    const metadata = encodeMetadata({ round, parentRound: roundOf(parent) });
    const fields = {
      ...FIELDS,
      height: parent.height + 1,
      parent: parent.digest,
      builder: round % this.size,
      metadata,
    };
    const block = Block.create({ ...fields, ...change }, Payload.of([Buffer.from(name)]));
    this.#names.set(block.digest, name);
    return block;
  }

  /** A vote on a block, or on a round by its number. */
  sign(signer: number, kind: VoteKind, subject: Block | number) {
    const signed =
      typeof subject === 'number'
        ? statement(kind, 0, subject, null)
        : statement(kind, subject.height, roundOf(subject), subject.digest);
    return this.epoch.signUnguarded(signed, signer, this.#keys[signer]);
  }

  certificate(kind: VoteKind, subject: Block | number, signers = this.epoch.validators.indexes) {
    return this.epoch.combine(signers.map((signer) => this.sign(signer, kind, subject)))!;
  }

  receive(from: number, message): string[] {
    return this.step({ type: 'message', from, message: decode(encode(message), simplex.message, 1 << 20) });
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

  verified(block: Block, verdict = 'valid'): string[] {
    return this.step({ type: 'verified', digest: block.digest, verdict });
  }

  timer(name: string): string[] {
    return this.step({ type: 'timer', name });
  }

  step(input): string[] {
    const effects = this.engine.step({ ...input, nowMs: this.nowMs, wallMs: this.nowMs });
    this.effects.push(...effects);
    return effects.flatMap((effect) => this.#show(effect) ?? []);
  }

  #show(effect): string | undefined {
    const name = (digest: string) => this.#names.get(digest);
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
}
