import { statement } from '@consensus-engines/core';
import { bls12381 } from '@consensus-engines/crypto';
import { beforeEach, describe, expect, test } from 'vitest';
import { forged, SoloEngine } from '../../core/test/solo-engine.js';
import { tendermint } from '../src/index.js';

// The engine is validator 0. At height 1, validators 1, 2, 3 and 0 propose in rounds 0, 1, 2 and 3.
let node, x, y;
function start(settings?) {
  node = new SoloEngine(tendermint, settings);
  x = node.block(1, 'x');
  y = node.block(2, 'y');
}
beforeEach(() => start());

const about = (kind, round, block, height = 1) => statement(kind, height, round, block?.digest ?? null);
const polka = (round, block) => node.certify([1, 2, 3], about('prevote', round, block));
const commit = (round, block) => node.certify([1, 2, 3], about('precommit', round, block));

function proposal(round, block, validRound = -1, signer = (1 + round) % 4) {
  const vote = node.sign(signer, statement('proposal', 1, round, block.digest, [validRound]));
  return { type: 'proposal', vote, block, polka: validRound < 0 ? null : polka(validRound, block) };
}
function propose(round, block, validRound = -1) {
  node.receive((1 + round) % 4, proposal(round, block, validRound));
}
function votes(kind, round, block, signers, height = 1) {
  for (const signer of signers) {
    node.receive(signer, { type: 'vote', vote: node.sign(signer, about(kind, round, block, height)) });
  }
}
function failRound(round) {
  votes('precommit', round, null, [1, 2, 3]);
  node.expire('precommit');
}
function lockOn(round, block) {
  propose(round, block);
  node.judge(block);
  votes('prevote', round, block, [1, 2]);
}
/** The digest of the engine's vote: null for nil, undefined for none. */
const voted = (kind, round) => node.sent(kind).find(({ vote }) => vote.round === round)?.vote.digest;
const decided = () => node.all('finalize').map(({ blocks }) => blocks[0].digest);

describe('the lock', () => {
  test('refuses a fresh rival, even after nil rounds (L22)', () => {
    lockOn(0, x);
    failRound(0);
    propose(1, y);
    expect([voted('precommit', 0), voted('prevote', 1)]).toEqual([x.digest, null]);
  });

  test('yields to a later polka (L28)', () => {
    lockOn(0, x);
    failRound(0);
    failRound(1);
    propose(2, y, 1);
    expect(voted('prevote', 2)).toBe(y.digest);
  });

  test('does not yield to an earlier polka (L28)', () => {
    failRound(0);
    lockOn(1, y);
    failRound(1);
    propose(2, x, 0);
    expect(voted('prevote', 2)).toBeNull();
  });

  test('outlasts a restart, as do the round, the votes and the valid block', () => {
    lockOn(0, x);
    failRound(0);
    node.restart();
    propose(1, y);
    node.take();
    node.restart();
    expect(node.status).toMatchObject({ round: 1, step: 'prevote' });
    expect(voted('prevote', 1)).toBeNull();
    failRound(1);
    failRound(2);
    expect(node.sent('proposal')).toMatchObject([{ vote: { digest: x.digest, round: 3, detail: [0] } }]);
  });
});

describe('traps', () => {
  test('a relock is legal, and no evidence', () => {
    lockOn(0, x);
    votes('precommit', 0, x, [1]);
    votes('precommit', 0, null, [2]);
    node.expire('precommit');
    propose(1, y);
    votes('prevote', 1, y, [1, 2, 3]);
    votes('precommit', 1, y, [1, 2]);
    expect(decided()).toEqual([y.digest]);
    expect(node.all('evidence')).toEqual([]);
    const relock = [node.sign(1, about('precommit', 0, x)), node.sign(1, about('precommit', 1, y))];
    const evidence = { kind: 'equivocation', offender: 1, votes: relock, certificates: [], headers: [] };
    expect(tendermint.verifyEvidence(evidence, node.epoch)).toBe(false);
  });

  test('a hidden lock is shown to everyone in the next round', () => {
    lockOn(0, x);
    node.take();
    failRound(0);
    expect(node.sent('polka')).toMatchObject([{ certificate: { round: 0, digest: x.digest } }]);
  });

  test('a hidden lock, once shown, is what the next proposer offers', () => {
    start({ self: 2 });
    node.expire('propose');
    votes('prevote', 0, null, [3]);
    node.receive(0, { type: 'polka', certificate: node.certify([0, 1, 3], about('prevote', 0, x)) });
    node.expire('prevote');
    node.step({ type: 'fetched', block: x });
    votes('precommit', 0, null, [1, 3]);
    node.expire('precommit');
    expect(node.sent('precommit').map(({ vote }) => vote.digest)).toEqual([null]);
    expect(node.sent('proposal')).toMatchObject([{ vote: { digest: x.digest, round: 1, detail: [0] } }]);
  });

  test('two of four suffice to skip, and one counts once', () => {
    votes('prevote', 5, null, [1]);
    votes('precommit', 5, null, [1]);
    expect(node.status.round).toBe(0);
    votes('precommit', 5, null, [2]);
    expect(node.status.round).toBe(5);
  });

  test('a malformed early proposal is blamed on its signer, not on the voters who cause the skip', () => {
    node.receive(3, { ...proposal(2, x, 0), polka: null });
    votes('prevote', 2, null, [1, 2]);
    expect(node.status.round).toBe(2);
    expect(node.all('reject').map(({ from }) => from)).toEqual([3]);
  });
});

describe('proposals that win no prevote', () => {
  test.each([
    ['out of turn', () => proposal(1, y, -1, 3)],
    ['badly signed', () => ({ ...proposal(1, y), vote: forged(proposal(1, y).vote) })],
    ['with another block', () => ({ ...proposal(1, y), block: x })],
    ["with another block's polka", () => ({ ...proposal(1, y, 0), polka: polka(0, x) })],
    ['with a forged polka', () => ({ ...proposal(1, y, 0), polka: forged(polka(0, y)) })],
    [
      'with a thin polka',
      () => ({ ...proposal(1, y, 0), polka: node.certify([1, 2], about('prevote', 0, y)) }),
    ],
  ])('one %s, which leaves room for the real one', (_, bad) => {
    failRound(0);
    node.receive(3, bad());
    node.judge(y);
    expect([voted('prevote', 1), node.all('reject').length]).toEqual([undefined, 1]);
    propose(1, y);
    node.judge(y);
    expect(voted('prevote', 1)).toBe(y.digest);
  });

  test.each([
    ['parent', { parent: 'f'.repeat(64) }],
    ['builder', { builder: 3 }],
    ['metadata', { metadata: Uint8Array.of(1) }],
  ])('a block with the wrong %s', (_, fields) => {
    propose(0, node.block(1, 'x', fields));
    expect(voted('prevote', 0)).toBeNull();
  });
});

describe('verdicts', () => {
  test('a temporal one gets nil, blames nobody and yields to a polka', () => {
    propose(0, x);
    node.judge(x, 'temporal');
    votes('prevote', 0, x, [1, 2, 3]);
    expect([voted('prevote', 0), voted('precommit', 0)]).toEqual([null, x.digest]);
    expect(node.all('reject')).toEqual([]);
  });

  test('a pending one yields to a polka', () => {
    propose(0, x);
    votes('prevote', 0, x, [1, 2, 3]);
    expect([voted('prevote', 0), voted('precommit', 0)]).toEqual([x.digest, x.digest]);
  });

  test('a fatal one halts the node if a quorum disagrees', () => {
    propose(0, x);
    node.judge(x, 'fatal');
    votes('prevote', 0, x, [1, 2, 3]);
    expect(voted('precommit', 0)).toBeUndefined();
    expect(node.all('halt')[0].reason).toContain(x.digest);
  });
});

describe('commits', () => {
  test('decide from any round once the block is fetched, whatever their signers sent before', () => {
    votes('precommit', 0, null, [1]);
    node.receive(2, { type: 'commit', certificate: commit(9, y) });
    expect(node.all('fetchBlock')).toMatchObject([{ digest: y.digest, from: [1, 2, 3] }]);
    node.step({ type: 'fetched', block: y });
    expect(decided()).toEqual([y.digest]);
  });

  test('are one signature under BLS', () => {
    start({ scheme: bls12381 });
    lockOn(0, x);
    votes('precommit', 0, x, [1, 2]);
    const [{ proof }] = node.all('finalize');
    expect(proof.certificate.signature).toHaveLength(bls12381.signatureBytes);
    expect(tendermint.verifyFinality(x.header, proof, node.epoch)).toBe(true);
    expect(tendermint.verifyFinality(y.header, proof, node.epoch)).toBe(false);
    expect(tendermint.verifyFinality(x.header, { headers: [], certificate: polka(0, x) }, node.epoch)).toBe(
      false,
    );
  });

  test('from block sync end the height in any step, and answer a laggard once per interval', () => {
    lockOn(0, x);
    votes('precommit', 0, null, [1, 2]);
    node.step({ type: 'decided', tip: x.header, proof: { headers: [], certificate: commit(0, x) } });
    expect(node.status).toMatchObject({ height: 2, round: 0, step: 'propose' });
    expect(node.timers.has('precommit')).toBe(false);
    for (let asked = 0; asked < 3; asked++) node.receive(3, { type: 'status', height: 1, round: 0 });
    expect(node.sent('commit')).toHaveLength(1);
  });
});

describe('evidence', () => {
  test.each([
    ['two prevotes, one of them nil', () => [x, null].forEach((block) => votes('prevote', 0, block, [1]))],
    ['two proposals', () => [x, y].forEach((block) => propose(0, block))],
    ['a valid round that is not earlier', () => propose(0, x, 0)],
  ])('%s', (_, misbehave) => {
    misbehave();
    const found = node.all('evidence').map(({ evidence }) => evidence);
    expect(found).toMatchObject([{ offender: 1 }]);
    expect(tendermint.verifyEvidence(found[0], node.epoch)).toBe(true);
    expect(tendermint.verifyEvidence({ ...found[0], offender: 2 }, node.epoch)).toBe(false);
  });
});

test('a round proof brings a node any distance', () => {
  const precommits = [1, 2, 3].map((signer) => node.sign(signer, about('precommit', 40, null)));
  node.receive(1, { type: 'round-proof', height: 1, round: 41, votes: precommits, polka: null });
  node.expire('precommit');
  expect(node.status.round).toBe(41);
  expect(node.timers.get('propose')).toBe(42_000);
});

test('a flood of later rounds and heights is bounded, and costs no proposer turns', () => {
  start({ weights: [3, 1, 3, 2] });
  for (let step = 1; step <= 300; step++) {
    votes('prevote', step, null, [1]);
    votes('prevote', step, null, [1], 1 + (step % 7));
    node.receive(1, proposal(2 ** 40 + step, x, -1, 1));
  }
  expect(node.status.round).toBe(0);
  expect(node.status.buffered).toBeLessThanOrEqual(15);
});

test('a proposer never builds twice for a round, and drops a build that comes too late', () => {
  start({ self: 1 });
  node.step({ type: 'built', block: x });
  node.take();
  node.restart();
  expect([node.all('build').length, node.sent('proposal')[0].vote.digest]).toEqual([0, x.digest]);

  start({ self: 1 });
  node.expire('propose');
  node.step({ type: 'built', block: x });
  expect(node.sent('proposal')).toEqual([]);
});

describe('a fixed block time', () => {
  const startAt = (nowMs) => {
    start({ self: 1, options: { blockTimeMs: 500 } });
    node.nowMs = nowMs;
    node.take();
    node.restart();
  };

  test("counts from the parent's time", () => {
    startAt(180);
    expect([node.timers.get('new-height'), node.all('build').length]).toEqual([320, 0]);
    node.nowMs = 507;
    node.expire('new-height');
    expect(node.all('build')).toMatchObject([{ request: { timeMs: 500, empty: 'now' } }]);
  });

  test('skips the beats that an outage missed', () => {
    startAt(10_240);
    expect(node.all('build')).toMatchObject([{ request: { timeMs: 10_000 } }]);
  });
});
