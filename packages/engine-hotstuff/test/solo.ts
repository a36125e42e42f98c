import { NO_BYTES, statement } from '@consensus-engines/core';
import { blockOf, SoloEngine } from '../../core/test/solo-engine.js';
import { anchorLink, encodeMetadata, linkOf } from '../src/metadata.js';

/** One engine, and the keys to play all its peers. Every block is found valid unless `verdict` is changed. */
export class SoloHotStuff extends SoloEngine {
  verdict = 'valid';
  genesis = anchorLink(this.anchor).qc;

  /** A fresh engine on what the last one logged. Each record replaces the one before. */
  restart() {
    const last = this.all('finalize').at(-1);
    this.records = this.records.slice(-1);
    this.effects = this.all('finalize');
    super.restart(last?.blocks.at(-1).header, last?.proof);
  }

  step(input) {
    for (const { type, block } of super.step(input)) {
      if (type === 'verify' && this.verdict) this.judge(block, this.verdict);
    }
  }

  expire(name) {
    this.step({ type: 'timer', name });
  }

  get view() {
    return this.engine.status().round;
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

  /** A block on `parent`, or on the anchor if that is null. */
  block(
    view,
    parent,
    { transactions = [], builder = this.leaders?.(0, view) ?? view % this.keys.length } = {},
  ) {
    const qc = parent ? this.qc(parent) : this.genesis;
    const metadata = encodeMetadata({ view, qc, history: NO_BYTES });
    return blockOf(transactions, { height: qc.height + 1, parent: qc.digest, builder, metadata });
  }

  /** Blocks in these views, each on the one before. */
  chain(views, parent = null) {
    return views.map((view) => (parent = this.block(view, parent)));
  }

  vote(block, signer) {
    return {
      type: 'vote',
      signed: this.sign(signer, statement('vote', block.height, viewOf(block), block.digest)),
    };
  }

  qc(block, signers = this.others) {
    return this.epoch.combine(signers.map((signer) => this.vote(block, signer).signed));
  }

  timeout(view, signer, qc = this.genesis, tc = null) {
    return {
      type: 'timeout',
      signed: this.sign(signer, statement('timeout', 0, view, null, [qc.round])),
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
      block.header.builder,
      statement('proposal', block.height, view, block.digest, [route]),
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

function viewOf(block) {
  return linkOf(block.header).view;
}
