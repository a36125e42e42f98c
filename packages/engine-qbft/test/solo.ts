import { statement } from '@consensus-engines/core';
import { SoloEngine } from '../../core/test/solo-engine.js';
import { qbft } from '../src/index.js';

export const about = (kind, round, block, height = 1) => statement(kind, height, round, block.digest);

/** Validator 0 unless told otherwise. At height 1, validators 1, 2, 3 and 0 lead rounds 0, 1, 2 and 3. */
export class SoloQbft extends SoloEngine {
  constructor(settings?) {
    super(qbft, settings);
    this.x = this.block(1, 'x');
    this.y = this.block(2, 'y');
  }

  prepares(round, block, signers = this.others) {
    return this.certify(signers, about('prepare', round, block));
  }

  /** `claim` is a prepared round and block. */
  roundChange(signer, round, claim?) {
    const [digest, detail] = claim ? [claim[1].digest, [claim[0]]] : [null, []];
    const vote = this.sign(signer, statement('round-change', 1, round, digest, detail));
    const prepared = claim
      ? { block: claim[1], certificate: this.prepares(Math.max(0, claim[0]), claim[1]) }
      : null;
    return { type: 'round-change', vote, prepared };
  }

  /** `claims` are those of the other three validators, in order. */
  proposal(round, block, claims = [], certificate = null) {
    const signers = round === 0 ? [] : this.others;
    const roundChanges = signers.map((signer, at) => this.roundChange(signer, round, claims[at]).vote);
    const vote = this.sign((1 + round) % 4, about('proposal', round, block));
    return { type: 'proposal', vote, block, justification: { roundChanges, certificate } };
  }

  decided(round, block, signers = this.others) {
    return { type: 'decided', certificate: this.certify(signers, about('commit', round, block)) };
  }

  /** Delivers messages from their signers, and finds valid whatever block the engine asks about. */
  hear(...messages) {
    for (const message of messages) {
      const before = this.all('verify').length;
      this.receive(
        this.others.includes(message.vote?.signer) ? message.vote.signer : this.others[0],
        message,
      );
      for (const { block } of this.all('verify').slice(before)) this.judge(block);
    }
  }

  votes(kind, round, block, signers = this.others) {
    return signers.map((signer) => ({ type: 'vote', vote: this.sign(signer, about(kind, round, block)) }));
  }

  /** What it signed or decided since the last `take`, such as `prepare 0`. */
  get acts() {
    // A RoundChange with a claim leaves in two forms, and counts once.
    const signed = this.sent()
      .filter(({ prepared }) => prepared?.block !== null)
      .flatMap(({ vote }) => (vote ? [`${vote.kind} ${vote.round}`] : []));
    return [...signed, ...this.all('finalize').map(() => 'decide')];
  }
}
