import {
  Block,
  decode,
  encode,
  Epoch,
  Header,
  NO_BYTES,
  Payload,
  statement,
  toHex,
} from '@consensus-engines/core';
import { insecure } from '@consensus-engines/crypto';
import { anchorLink, encodeMetadata, linkOf } from '../src/metadata.js';

const ZERO = '0'.repeat(64);

/** One engine, and the keys to play all its peers. Every block is found valid unless `verdict` is changed. */
export class Bench {
  effects = [];
  verdict = 'valid';
  nowMs = 0;
  anchor = new Header({
    epoch: 0,
    height: 0,
    parent: ZERO,
    timeMs: 0,
    builder: 0,
    txRoot: ZERO,
    txCount: 0,
    metadata: NO_BYTES,
    extension: NO_BYTES,
  });
  genesis = anchorLink(this.anchor).qc;

  constructor(
    definition,
    { self = 0, weights = [1, 1, 1, 1], options = {}, scheme = insecure, leaders = null } = {},
  ) {
    this.definition = definition;
    this.keys = weights.map((_, index) => scheme.generateKey(Buffer.from(`key ${index}`)));
    const members = this.keys.map((key, index) => ({
      identity: String(index).padStart(64, '0'),
      publicKey: toHex(key.publicKey),
      possession: '',
      weight: weights[index],
      address: '',
    }));
    this.epoch = new Epoch('test', { number: 0, engine: definition.name, options, members }, scheme);
    this.others = this.epoch.validators.indexes.filter((index) => index !== self);
    this.context = {
      epoch: this.epoch,
      self,
      anchor: this.anchor,
      baseTimeoutMs: 1000,
      idleIntervalMs: 1000,
      maxBlockBytes: 1 << 20,
      leaders,
      sign: (signed) => this.sign(signed, self),
    };
    this.restart();
  }

  /** A fresh engine on what the last one logged. */
  restart() {
    const { definition } = this;
    const records = this.all('persist')
      .slice(-1)
      .map(({ record }) => decode(encode(record), definition.record, 1 << 20));
    const blocks = this.all('keep').map(({ block }) => block);
    const last = this.all('finalize').at(-1);
    this.effects = this.effects.filter(({ type }) => ['persist', 'keep', 'finalize'].includes(type));
    this.engine = definition.create(this.context, definition.options.parse(this.epoch.config.options));
    this.step({
      type: 'start',
      tip: last?.blocks.at(-1).header ?? this.anchor,
      proof: last?.proof ?? null,
      records,
      blocks,
    });
  }

  step(input) {
    const effects = this.engine.step({ ...input, nowMs: this.nowMs, wallMs: this.nowMs });
    this.effects.push(...effects);
    for (const { type, block } of effects) {
      if (type === 'verify' && this.verdict)
        this.step({ type: 'verified', digest: block.digest, verdict: this.verdict });
    }
  }

  receive(from, message) {
    this.step({ type: 'message', from, message: decode(encode(message), this.definition.message, 1 << 20) });
  }

  expire(name) {
    this.step({ type: 'timer', name });
  }

  get view() {
    return this.engine.status().round;
  }

  all(type) {
    return this.effects.filter((effect) => effect.type === type);
  }

  sent(type) {
    return this.all('send').filter(({ message }) => message.type === type);
  }

  get votedViews() {
    return this.sent('vote').map(({ message }) => message.signed.round);
  }

  get committedViews() {
    return this.all('finalize').flatMap(({ blocks }) => blocks.map(viewOf));
  }

  sign(signed, signer) {
    return this.epoch.signUnguarded(signed, signer, this.keys[signer]);
  }

  /** A block on `parent`, or on the anchor if that is null. */
  block(
    view,
    parent,
    { transactions = [], builder = this.context.leaders?.(0, view) ?? view % this.keys.length } = {},
  ) {
    const qc = parent ? this.qc(parent) : this.genesis;
    const metadata = encodeMetadata({ view, qc, history: NO_BYTES });
    const fields = {
      epoch: 0,
      height: qc.height + 1,
      parent: qc.digest,
      timeMs: 0,
      builder,
      metadata,
      extension: NO_BYTES,
    };
    return Block.create(fields, Payload.of(transactions.map((text) => Buffer.from(text))));
  }

  /** Blocks in these views, each on the one before. */
  chain(views, parent = null) {
    return views.map((view) => (parent = this.block(view, parent)));
  }

  vote(block, signer) {
    return {
      type: 'vote',
      signed: this.sign(statement('vote', block.height, viewOf(block), block.digest), signer),
    };
  }

  qc(block, signers = this.others) {
    return this.epoch.combine(signers.map((signer) => this.vote(block, signer).signed));
  }

  timeout(view, signer, qc = this.genesis, tc = null) {
    return {
      type: 'timeout',
      signed: this.sign(statement('timeout', 0, view, null, [qc.round]), signer),
      qc,
      tc,
    };
  }

  tc(view, qc = this.genesis) {
    return {
      view,
      qc,
      reports: [this.epoch.combine(this.others.map((signer) => this.timeout(view, signer, qc).signed))],
    };
  }

  proposal(block, { tc, route = 0 } = {}) {
    const { view, qc } = linkOf(block.header);
    const signed = this.sign(
      statement('proposal', block.height, view, block.digest, [route]),
      block.header.builder,
    );
    return {
      type: 'proposal',
      block,
      signed,
      tc: tc !== undefined ? tc : qc.round === view - 1 ? null : this.tc(view - 1, qc),
    };
  }

  propose(...blocks) {
    for (const block of blocks) this.receive(block.header.builder, this.proposal(block));
  }

  show(qc, tc = null) {
    this.receive(this.others[0], { type: 'sync-info', qc, tc });
  }
}

export function viewOf(block) {
  return linkOf(block.header).view;
}
