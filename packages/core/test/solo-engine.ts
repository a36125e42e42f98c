// By package name, so that blocks and epochs are of the same classes as the engine's.
import {
  Block,
  decode,
  encode,
  Epoch,
  NO_BYTES,
  Payload,
  sameStatement,
  toHex,
} from '@consensus-engines/core';
import { insecure } from '@consensus-engines/crypto';

const BASE_TIMEOUT_MS = 1000;

export const GENESIS = Block.create(
  {
    epoch: 0,
    height: 0,
    parent: '0'.repeat(64),
    timeMs: 0,
    builder: 0,
    metadata: NO_BYTES,
    extension: NO_BYTES,
  },
  Payload.of([]),
);

/** A block on the genesis, unless `fields` say otherwise. */
export function blockOf(texts, fields) {
  const header = { ...GENESIS.header, height: 1, parent: GENESIS.digest, ...fields };
  return Block.create(header, Payload.of(texts.map((text) => Buffer.from(text))));
}

/** One engine on its own. The test holds every key and plays the host and all the other validators. */
export class SoloEngine {
  /** Every effect since the last `take`. */
  effects = [];
  records = [];
  kept = [];
  timers = new Map();
  nowMs = 0;
  anchor = GENESIS.header;
  #slots = new Map();

  constructor(
    definition,
    { self = 0, weights = [1, 1, 1, 1], options = {}, scheme = insecure, leaders = null } = {},
  ) {
    this.definition = definition;
    this.self = self;
    this.leaders = leaders;
    this.options = definition.options.parse(options);
    this.keys = weights.map((_, index) => scheme.generateKey(Uint8Array.of(index)));
    const members = weights.map((weight, index) => {
      const publicKey = toHex(this.keys[index].publicKey);
      return { identity: String(index).padStart(64, '0'), publicKey, possession: '', weight, address: '' };
    });
    this.epoch = new Epoch('solo', { number: 0, engine: definition.name, options, members }, scheme);
    this.others = this.epoch.validators.indexes.filter((index) => index !== self);
    this.restart();
  }

  /** Starts a new engine from what was persisted and kept. */
  restart(tip = this.anchor, proof = null) {
    const sign = (statement) => {
      const slot = JSON.stringify(this.definition.slotOf(statement));
      if (!sameStatement(this.#slots.get(slot) ?? statement, statement))
        throw new Error(`Signed ${slot} twice`);
      this.#slots.set(slot, statement);
      return this.epoch.signUnguarded(statement, this.self, this.keys[this.self]);
    };
    const { epoch, self, anchor, leaders } = this;
    const limits = { baseTimeoutMs: BASE_TIMEOUT_MS, idleIntervalMs: 1000, maxBlockBytes: 1 << 20 };
    this.engine = this.definition.create({ epoch, self, anchor, ...limits, leaders, sign }, this.options);
    this.timers.clear();
    const records = this.records.map((record) => decode(encode(record), this.definition.record, Infinity));
    return this.step({ type: 'start', tip, proof, records, blocks: [...this.kept] });
  }

  step(event) {
    const effects = this.engine.step({ ...event, nowMs: this.nowMs, wallMs: this.nowMs });
    for (const effect of effects) {
      this.effects.push(effect);
      if (effect.type === 'persist') this.records.push(effect.record);
      if (effect.type === 'keep') this.kept.push(effect.block);
      if (effect.type === 'setTimer') this.timers.set(effect.name, effect.afterMs);
      if (effect.type === 'cancelTimer') this.timers.delete(effect.name);
    }
    return effects;
  }

  /** Throws `MALFORMED` where a host would refuse the message before the engine saw it. */
  receive(from, message) {
    return this.step({
      type: 'message',
      from,
      message: decode(encode(message), this.definition.message, Infinity),
    });
  }

  expire(name) {
    if (!this.timers.delete(name)) throw new Error(`The ${name} timer is not running`);
    this.step({ type: 'timer', name });
  }

  judge(block, verdict = 'valid') {
    return this.step({ type: 'verified', digest: block.digest, verdict });
  }

  /** Returns the effects so far, and forgets them. */
  take() {
    return this.effects.splice(0);
  }

  all(type) {
    return this.effects.filter((effect) => effect.type === type);
  }

  /** The messages sent since the last `take`, of one kind or of all. */
  sent(kind) {
    const messages = this.all('send').map(({ message }) => message);
    return messages.filter(
      (message) => kind === undefined || this.definition.describe(message).kind === kind,
    );
  }

  get status() {
    return this.engine.status();
  }

  /** A block for height 1, unless `fields` say otherwise. */
  block(builder, text, fields = {}) {
    return blockOf([text], { builder, ...fields });
  }

  sign(signer, statement) {
    return this.epoch.signUnguarded(statement, signer, this.keys[signer]);
  }

  certify(signers, statement) {
    return this.epoch.combine(signers.map((signer) => this.sign(signer, statement)));
  }
}

/** The same vote or certificate with a signature that does not verify. */
export function forged(signed) {
  return { ...signed, signature: signed.signature.map((byte) => byte ^ 1) };
}
