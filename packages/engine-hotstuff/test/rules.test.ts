import { Block, Header, NO_BYTES, Payload } from '@consensus-engines/core';
import { describe, expect, test } from 'vitest';
import { hotstuff, hotstuffFast, hotstuffSimple, variants } from '../src/index.js';
import { SoloHotStuff } from './solo.js';

const ledByNode1 = { leaders: () => 1 };

describe.each([hotstuff, hotstuffSimple])('the lock of $name', (variant) => {
  test('refuses a QC below it, after a restart too, and yields to a later QC', () => {
    const node = new SoloHotStuff(variant, ledByNode1);
    node.propose(...node.chain([1, 2, 3]));
    node.restart();
    const rival = node.block(5, null);
    node.propose(rival);
    expect(node.votedViews).toEqual([3]);
    node.propose(node.block(6, rival));
    expect(node.votedViews).toEqual([3, 6]);
  });
});

test('Fast-HotStuff refuses a QC below a report in the TC', () => {
  const node = new SoloHotStuff(hotstuffFast, ledByNode1);
  const [first] = node.chain([1]);
  node.propose(first);
  node.receive(1, node.proposal(node.block(3, null), { tc: node.tc(2, node.qc(first)) }));
  node.propose(node.block(4, first));
  expect(node.votedViews).toEqual([1, 4]);
});

describe('voting', () => {
  test('logs the vote and its block before sending it to this leader and the next', () => {
    const node = new SoloHotStuff(hotstuff);
    node.propose(node.block(1, null));
    expect(node.effects.slice(-3)).toMatchObject([
      { type: 'keep' },
      { type: 'persist' },
      { type: 'send', to: [1, 2] },
    ]);
  });

  test('sends to the next leader alone without the relay', () => {
    const node = new SoloHotStuff(hotstuff, { options: { relay: false } });
    node.propose(node.block(1, null));
    expect(node.sent('vote')).toMatchObject([{ to: [2] }]);
  });

  test('ignores a proposal from anyone but the leader', () => {
    const node = new SoloHotStuff(hotstuff);
    node.propose(node.block(1, null, { builder: 2 }));
    expect(node.votedViews).toEqual([]);
  });

  test('does not vote when the verdict comes after the timeout', () => {
    const node = new SoloHotStuff(hotstuff);
    const block = node.block(1, null);
    node.verdict = null;
    node.propose(block);
    node.expire('view');
    node.step({ type: 'verified', digest: block.digest, verdict: 'valid' });
    expect(node.votedViews).toEqual([]);
  });

  test('tries a temporal verdict again, and leaves the view at once on a fatal one', () => {
    const node = new SoloHotStuff(hotstuff);
    node.verdict = 'temporal';
    node.propose(node.block(1, null));
    node.verdict = 'fatal';
    node.expire('reverify');
    expect(node.all('leaderFailed')).toMatchObject([{ leader: 1, reason: 'invalid' }]);
    expect(node.sent('timeout')).toHaveLength(1);
  });

  test('refuses a block whose leader history is made up', () => {
    const node = new SoloHotStuff(hotstuff, { options: { rotation: 'carousel' } });
    node.propose(node.block(1, null));
    expect(node.all('leaderFailed')).toMatchObject([{ leader: 1, reason: 'invalid' }]);
  });

  test('holds no votes for views far ahead', () => {
    const node = new SoloHotStuff(hotstuff);
    for (let view = 1; view < 200; view++) node.receive(3, node.vote(node.block(view, null), 3));
    expect(node.engine.status().buffered).toBe(5);
  });
});

describe('recovery', () => {
  test('fetches missing ancestors, then commits and votes', () => {
    const node = new SoloHotStuff(hotstuff, ledByNode1);
    const blocks = node.chain([1, 2, 3, 4]);
    node.propose(blocks[3]);
    expect(node.all('fetchBlock')).toEqual([]);
    node.expire('fetch');
    for (const block of blocks.slice(0, 3).reverse()) {
      expect(node.all('fetchBlock').at(-1).digest).toBe(block.digest);
      node.step({ type: 'fetched', block });
    }
    expect([node.committedViews, node.votedViews]).toEqual([[1], [4]]);
  });

  test('holds only the newest blocks while block sync closes a long gap', () => {
    const node = new SoloHotStuff(hotstuff, ledByNode1);
    const blocks = node.chain(Array.from({ length: 200 }, (_, index) => index + 1));
    node.propose(blocks[50]);
    node.expire('fetch');
    node.propose(...blocks.slice(51));
    expect(node.all('sync').at(-1).height).toBe(197);
    expect(node.engine.status().buffered).toBeLessThan(50);

    const proof = { headers: [blocks[190].header, blocks[191].header], certificate: node.qc(blocks[191]) };
    node.step({ type: 'decided', tip: blocks[189].header, proof });
    expect([node.committedViews.at(-1), node.votedViews]).toEqual([197, [200]]);
  });

  test('commits on a QC that comes after later views', () => {
    const node = new SoloHotStuff(hotstuff, ledByNode1);
    const blocks = node.chain([1, 2, 3]);
    const later = node.block(5, blocks[1]);
    node.propose(...blocks, later);
    node.show(node.qc(later));
    node.show(node.qc(blocks[2]));
    expect(node.committedViews).toEqual([1]);
  });

  test('halts on a commit that conflicts with its own', () => {
    const node = new SoloHotStuff(hotstuff, ledByNode1);
    node.propose(...node.chain([1, 2, 3, 4]), ...node.chain([5, 6, 7, 8, 9]));
    expect(node.all('halt')).not.toEqual([]);
  });

  test('answers a stale timeout with its certificates, at a limited rate', () => {
    const node = new SoloHotStuff(hotstuff, ledByNode1);
    node.propose(...node.chain([1, 2, 3]));
    for (const nowMs of [0, 10, 600]) {
      node.nowMs = nowMs;
      node.receive(3, node.timeout(1, 3));
    }
    expect(node.sent('sync-info')).toMatchObject([{ to: [3] }, { to: [3] }]);
  });

  test('repeats its proposal after a restart, and builds no other', () => {
    const node = new SoloHotStuff(hotstuff, { self: 1 });
    const { parent, metadata } = node.all('build')[0].request;
    const fields = {
      epoch: 0,
      height: 1,
      parent: parent.digest,
      timeMs: 0,
      builder: 1,
      metadata,
      extension: NO_BYTES,
    };
    const block = Block.create(fields, Payload.of([]));
    node.step({ type: 'built', block });
    node.restart();
    expect(node.all('build')).toEqual([]);
    expect(node.sent('proposal')).toMatchObject([{ message: { block } }]);
  });
});

test('lengthens views with each failure, and shortens them on a commit alone', () => {
  const node = new SoloHotStuff(hotstuff, ledByNode1);
  node.propose(...node.chain([2, 4, 5, 6, 7]));
  const durations = node
    .all('setTimer')
    .filter(({ name }) => name === 'view')
    .map(({ afterMs }) => afterMs);
  // With one leader, the timer starts on entering a view and again on voting.
  expect(durations).toEqual([1000, 1500, 1500, 2250, 2250, 2250, 2250, 2250, 2250, 1000, 1000]);
});

describe.each(variants)('finality proofs of $name', (variant) => {
  const length = variant === hotstuffFast ? 2 : 3;
  const node = new SoloHotStuff(variant);
  const proves = (blocks, certificate = node.qc(blocks.at(-1))) =>
    variant.verifyFinality(
      blocks[0].header,
      { headers: blocks.slice(1).map(({ header }) => header), certificate },
      node.epoch,
    );

  test('needs a whole chain of consecutive views under a quorum', () => {
    const blocks = node.chain([1, 3, 4, 5].slice(0, length + 1));
    expect(proves(blocks)).toBe(true);
    expect(proves(blocks.slice(1))).toBe(true);
    expect(proves(blocks.slice(2))).toBe(false);
    expect(proves(blocks.slice(0, -1))).toBe(false);
    expect(proves([node.block(2, null), ...blocks.slice(1)])).toBe(false);
    expect(proves(blocks, node.qc(blocks.at(-1), [1, 2]))).toBe(false);
    expect(
      proves([{ header: new Header({ ...blocks[0].header, metadata: NO_BYTES }) }], node.qc(blocks[0])),
    ).toBe(false);
  });
});

describe('evidence', () => {
  const reported = (node) =>
    node
      .all('evidence')
      .map(({ evidence }) => [
        evidence.kind,
        evidence.offender,
        hotstuff.verifyEvidence(evidence, node.epoch),
      ]);

  test('names a leader with two proposals, and votes for one of them', () => {
    const node = new SoloHotStuff(hotstuff);
    node.propose(node.block(1, null), node.block(1, null, { transactions: ['other'] }));
    expect(reported(node)).toEqual([['equivocation', 1, true]]);
    expect(node.votedViews).toEqual([1]);
  });

  test('names the common signers of two QCs in one view', () => {
    const node = new SoloHotStuff(hotstuff);
    node.show(node.qc(node.block(1, null), [0, 2, 3]));
    node.show(node.qc(node.block(1, null, { transactions: ['other'] })));
    expect(reported(node)).toEqual([
      ['rival-qcs', 2, true],
      ['rival-qcs', 3, true],
    ]);
    expect(hotstuff.verifyEvidence({ ...node.all('evidence')[0].evidence, offender: 1 }, node.epoch)).toBe(
      false,
    );
  });

  test('names a voter that ignores its lock', () => {
    const node = new SoloHotStuff(hotstuff, ledByNode1);
    const blocks = node.chain([1, 3, 4]);
    const rival = node.block(6, null);
    node.propose(...blocks, rival);
    node.show(node.qc(blocks[2]));
    node.receive(3, node.vote(rival, 3));
    expect(reported(node)).toEqual([['broken-lock', 3, true]]);
  });

  test('spares a voter that leaves a block on which it was not locked', () => {
    const node = new SoloHotStuff(hotstuff, ledByNode1);
    const blocks = node.chain([1, 3, 4]);
    const rival = node.block(6, blocks[0]);
    node.propose(...blocks, rival);
    node.show(node.qc(blocks[2]));
    node.receive(3, node.vote(rival, 3));
    expect(reported(node)).toEqual([]);
  });

  test('names a timeout that hides a QC which its signer had seen', () => {
    const node = new SoloHotStuff(hotstuff, ledByNode1);
    const blocks = node.chain([1, 2]);
    node.propose(...blocks);
    node.show(node.qc(blocks[1]));
    node.receive(3, node.timeout(3, 3));
    node.receive(2, node.timeout(3, 2, node.qc(blocks[0])));
    expect(reported(node)).toEqual([['understated-qc', 3, true]]);
  });
});
