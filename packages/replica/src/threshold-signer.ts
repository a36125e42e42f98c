import { equalBytes, fromHex } from '@consensus-engines/core';
import { sha256, type SignatureShare, ThresholdGroup } from '@consensus-engines/crypto';
import type { Allowance } from './allowance.js';
import type { ChainState } from './chain-state.js';
import type { PeerId } from './driver.js';
import type { Envelope } from './envelope.js';
import type { Genesis } from './genesis.js';
import { Alarm, type Runtime } from './runtime.js';
import type { StoredBlock } from './stored-block.js';
import { type Task, wait } from './task.js';

/** Heights whose shares are being gathered. One that is given up is taken up again when someone asks for it. */
const MAX_OPEN_HEIGHTS = 256;
/** Shares for blocks that this node has yet to commit are held this far ahead. */
const MAX_HEIGHTS_AHEAD = 16;
const MAX_WAITING_QUESTIONS = 1024;

/** An ordinary BLS12-381 signature on `message`, under the one key of the whole group. */
export interface ThresholdSignature {
  readonly signature: Uint8Array;
  readonly message: Uint8Array;
  readonly groupKey: Uint8Array;
}

interface Gathering {
  /** Null until this node has committed the block. */
  message: Uint8Array | null;
  own: readonly SignatureShare[];
  readonly shares: Map<number, SignatureShare & { readonly from: PeerId }>;
  /** Resend checks that it has outlasted. */
  age: number;
}

/** Gives each committed block one signature by the group. It follows the decision, and delays nothing. */
export class ThresholdSigner {
  readonly #group: ThresholdGroup;
  readonly #groupKey: Uint8Array;
  /** Each validator holds one share per unit of weight, from `first` on. */
  readonly #holdings = new Map<PeerId, { readonly first: number; readonly count: number }>();
  readonly #open = new Map<number, Gathering>();
  readonly #questions = new Set<{ readonly height: number; answer(): void }>();
  readonly #resend: Alarm;
  #committedHeight = 0;

  constructor(
    private readonly runtime: Runtime,
    private readonly state: ChainState,
    private readonly allowance: Allowance,
    { threshold, groupKey, shareKeys }: NonNullable<Genesis['threshold']>,
  ) {
    this.#groupKey = fromHex(groupKey);
    this.#group = new ThresholdGroup({
      threshold,
      groupKey: this.#groupKey,
      shareKeys: shareKeys.map(fromHex),
    });
    this.#resend = new Alarm(runtime, () => this.#resendOverdue());
    let first = 0;
    for (const { identity, weight } of runtime.genesis.members) {
      this.#holdings.set(identity, { first, count: weight });
      first += weight;
    }
  }

  onCommitted(stored: StoredBlock): void {
    this.#committedHeight = stored.block.height;
    this.#gather(stored, false);
  }

  onMessage(from: PeerId, { height, shares, signature, wantsReply }: Envelope<'threshold'>): void {
    if (wantsReply && this.allowance.admits(from)) this.runtime.spawn(this.#reply(from, height));
    const isJustAhead = height > this.#committedHeight && height <= this.state.height + MAX_HEIGHTS_AHEAD;
    const gathering = this.#open.get(height) ?? (isJustAhead ? this.#openHeight(height) : undefined);
    if (gathering === undefined) return;
    if (signature !== null && gathering.message !== null) {
      if (this.#group.verify(gathering.message, signature)) this.#finish(height, signature);
      return;
    }
    const { first, count } = this.#holdings.get(from) ?? { first: 0, count: 0 };
    for (const [offset, share] of shares.slice(0, count).entries()) {
      gathering.shares.set(first + offset, { index: first + offset, signature: Buffer.from(share), from });
    }
    this.#combine(height, gathering);
  }

  /** Answers null if the block is not held, or too few shares come within two base timeouts. */
  *signatureAt(height: number, answer: (signature: ThresholdSignature | null) => void): Task {
    const { runtime } = this;
    const stored = yield* wait(runtime.store.block(height));
    if (stored === null) return answer(null);
    const found = (signature: Uint8Array | null): void =>
      answer(signature && { signature, message: this.#messageOf(stored), groupKey: this.#groupKey });
    const lookUp = function* (): Task {
      found(yield* wait(runtime.store.get(thresholdKey(height))));
    };
    const signature = yield* wait(runtime.store.get(thresholdKey(height)));
    if (signature !== null || this.#questions.size >= MAX_WAITING_QUESTIONS) return found(signature);

    const question = {
      height,
      answer: (): void => {
        if (this.#questions.delete(question)) runtime.spawn(lookUp());
      },
    };
    this.#questions.add(question);
    runtime.after(2 * runtime.parameters.baseTimeoutMs, question.answer);
    if (!this.#open.get(height)?.message) this.#gather(stored, true);
  }

  /** The round is left out, so every node signs the same bytes however it learned of the block. */
  #messageOf({ block, thresholdDigest }: StoredBlock): Uint8Array {
    const domain = ['consensus-engines/threshold/1', this.runtime.genesis.chainId, block.header.epoch];
    const height = Buffer.alloc(8);
    height.writeBigUInt64BE(BigInt(block.height));
    return Buffer.concat([
      sha256(Buffer.from(JSON.stringify(domain))),
      height,
      thresholdDigest ?? fromHex(block.digest),
    ]);
  }

  #sign(message: Uint8Array): SignatureShare[] {
    const { identity, key, thresholdShares = [] } = this.runtime.options;
    const first = this.#holdings.get(identity)?.first ?? 0;
    return key === null
      ? []
      : thresholdShares.map((share, offset) => ({ index: first + offset, signature: share.sign(message) }));
  }

  #gather(stored: StoredBlock, wantsReply: boolean): void {
    const { height } = stored.block;
    const gathering = this.#open.get(height) ?? this.#openHeight(height);
    gathering.message = this.#messageOf(stored);
    gathering.own = this.#sign(gathering.message);
    for (const share of gathering.own)
      gathering.shares.set(share.index, { ...share, from: this.runtime.options.identity });
    this.#broadcast(height, gathering, wantsReply);
    this.#resend.ensure(this.runtime.parameters.baseTimeoutMs);
    this.#combine(height, gathering);
  }

  #openHeight(height: number): Gathering {
    const gathering: Gathering = { message: null, own: [], shares: new Map(), age: 0 };
    const [oldest] = this.#open.keys();
    if (this.#open.size >= MAX_OPEN_HEIGHTS && oldest !== undefined) this.#open.delete(oldest);
    this.#open.set(height, gathering);
    return gathering;
  }

  #combine(height: number, { message, shares }: Gathering): void {
    if (message === null) return;
    const { signature, rejected } = this.#group.combine(message, [...shares.values()]);
    for (const bad of rejected) {
      const share = shares.get(bad.index);
      if (share === undefined || !equalBytes(share.signature, bad.signature)) continue;
      shares.delete(bad.index);
      if (share.from !== this.runtime.options.identity)
        this.runtime.blame(share.from, `a bad threshold share for height ${height}`);
    }
    if (signature !== null) this.#finish(height, signature);
  }

  #finish(height: number, signature: Uint8Array): void {
    this.#open.delete(height);
    this.runtime.spawn(this.#save(height, signature));
  }

  *#save(height: number, signature: Uint8Array): Task {
    yield* wait(this.runtime.store.write([[thresholdKey(height), signature]]));
    for (const question of this.#questions) if (question.height === height) question.answer();
  }

  #broadcast(height: number, { own }: Gathering, wantsReply: boolean): void {
    if (own.length === 0 && !wantsReply) return;
    const members = this.state.epoch.config.members.map(({ identity }) => identity);
    this.runtime.send(members, {
      type: 'threshold',
      height,
      shares: own.map(({ signature }) => signature),
      signature: null,
      wantsReply,
    });
  }

  #resendOverdue(): void {
    for (const [height, gathering] of this.#open) {
      if (gathering.message === null) continue;
      if (gathering.age++ > 0) this.#broadcast(height, gathering, true);
      this.#resend.ensure(this.runtime.parameters.baseTimeoutMs);
    }
  }

  *#reply(to: PeerId, height: number): Task {
    const { store } = this.runtime;
    const signature = yield* wait(store.get(thresholdKey(height)));
    let own = signature === null ? (this.#open.get(height)?.own ?? []) : [];
    if (signature === null && own.length === 0) {
      const stored = yield* wait(store.block(height));
      if (stored === null) return;
      own = this.#sign(this.#messageOf(stored));
    }
    this.runtime.send(to, {
      type: 'threshold',
      height,
      shares: own.map((share) => share.signature),
      signature,
      wantsReply: false,
    });
  }
}

export function thresholdKey(height: number): string {
  return `threshold/${height}`;
}
