import { Block, Header, NO_BYTES, Payload } from '@consensus-engines/core';
import { describe, expect, it } from 'vitest';
import { hotstuff, hotstuffFast, hotstuffSimple, variants } from '../src/index.js';
import { Bench } from './bench.js';

const ledByNode1 = { leaders: () => 1 };

describe.each([hotstuff, hotstuffSimple])('the lock of $name', (variant) => {
  it('refuses a QC below it, after a restart too, and yields to a later QC', () => {
    const bench = new Bench(variant, ledByNode1);
    bench.propose(...bench.chain([1, 2, 3]));
    bench.restart();
    const rival = bench.block(5, null);
    bench.propose(rival);
    expect(bench.votedViews).toEqual([3]);
    bench.propose(bench.block(6, rival));
    expect(bench.votedViews).toEqual([3, 6]);
  });
});

it('Fast-HotStuff refuses a QC below a report in the TC', () => {
  const bench = new Bench(hotstuffFast, ledByNode1);
  const [first] = bench.chain([1]);
  bench.propose(first);
  bench.receive(1, bench.proposal(bench.block(3, null), { tc: bench.tc(2, bench.qc(first)) }));
  bench.propose(bench.block(4, first));
  expect(bench.votedViews).toEqual([1, 4]);
});

describe('voting', () => {
  it('logs the vote and its block before sending it to this leader and the next', () => {
    const bench = new Bench(hotstuff);
    bench.propose(bench.block(1, null));
    expect(bench.effects.slice(-3)).toMatchObject([
      { type: 'keep' },
      { type: 'persist' },
      { type: 'send', to: [1, 2] },
    ]);
  });

  it('sends to the next leader alone without the relay', () => {
    const bench = new Bench(hotstuff, { options: { relay: false } });
    bench.propose(bench.block(1, null));
    expect(bench.sent('vote')).toMatchObject([{ to: [2] }]);
  });

  it('ignores a proposal from anyone but the leader', () => {
    const bench = new Bench(hotstuff);
    bench.propose(bench.block(1, null, { builder: 2 }));
    expect(bench.votedViews).toEqual([]);
  });

  it('does not vote when the verdict comes after the timeout', () => {
    const bench = new Bench(hotstuff);
    const block = bench.block(1, null);
    bench.verdict = null;
    bench.propose(block);
    bench.expire('view');
    bench.step({ type: 'verified', digest: block.digest, verdict: 'valid' });
    expect(bench.votedViews).toEqual([]);
  });

  it('tries a temporal verdict again, and leaves the view at once on a fatal one', () => {
    const bench = new Bench(hotstuff);
    bench.verdict = 'temporal';
    bench.propose(bench.block(1, null));
    bench.verdict = 'fatal';
    bench.expire('reverify');
    expect(bench.all('leaderFailed')).toMatchObject([{ leader: 1, reason: 'invalid' }]);
    expect(bench.sent('timeout')).toHaveLength(1);
  });

  it('refuses a block whose leader history is made up', () => {
    const bench = new Bench(hotstuff, { options: { rotation: 'carousel' } });
    bench.propose(bench.block(1, null));
    expect(bench.all('leaderFailed')).toMatchObject([{ leader: 1, reason: 'invalid' }]);
  });

  it('holds no votes for views far ahead', () => {
    const bench = new Bench(hotstuff);
    for (let view = 1; view < 200; view++) bench.receive(3, bench.vote(bench.block(view, null), 3));
    expect(bench.engine.status().buffered).toBe(5);
  });
});

describe('recovery', () => {
  it('fetches missing ancestors, then commits and votes', () => {
    const bench = new Bench(hotstuff, ledByNode1);
    const blocks = bench.chain([1, 2, 3, 4]);
    bench.propose(blocks[3]);
    expect(bench.all('fetchBlock')).toEqual([]);
    bench.expire('fetch');
    for (const block of blocks.slice(0, 3).reverse()) {
      expect(bench.all('fetchBlock').at(-1).digest).toBe(block.digest);
      bench.step({ type: 'fetched', block });
    }
    expect([bench.committedViews, bench.votedViews]).toEqual([[1], [4]]);
  });

  it('holds only the newest blocks while block sync closes a long gap', () => {
    const bench = new Bench(hotstuff, ledByNode1);
    const blocks = bench.chain(Array.from({ length: 200 }, (_, index) => index + 1));
    bench.propose(blocks[50]);
    bench.expire('fetch');
    bench.propose(...blocks.slice(51));
    expect(bench.all('sync').at(-1).height).toBe(197);
    expect(bench.engine.status().buffered).toBeLessThan(50);

    const proof = { headers: [blocks[190].header, blocks[191].header], certificate: bench.qc(blocks[191]) };
    bench.step({ type: 'decided', tip: blocks[189].header, proof });
    expect([bench.committedViews.at(-1), bench.votedViews]).toEqual([197, [200]]);
  });

  it('commits on a QC that comes after later views', () => {
    const bench = new Bench(hotstuff, ledByNode1);
    const blocks = bench.chain([1, 2, 3]);
    const later = bench.block(5, blocks[1]);
    bench.propose(...blocks, later);
    bench.show(bench.qc(later));
    bench.show(bench.qc(blocks[2]));
    expect(bench.committedViews).toEqual([1]);
  });

  it('halts on a commit that conflicts with its own', () => {
    const bench = new Bench(hotstuff, ledByNode1);
    bench.propose(...bench.chain([1, 2, 3, 4]), ...bench.chain([5, 6, 7, 8, 9]));
    expect(bench.all('halt')).not.toEqual([]);
  });

  it('answers a stale timeout with its certificates, at a limited rate', () => {
    const bench = new Bench(hotstuff, ledByNode1);
    bench.propose(...bench.chain([1, 2, 3]));
    for (const nowMs of [0, 10, 600]) {
      bench.nowMs = nowMs;
      bench.receive(3, bench.timeout(1, 3));
    }
    expect(bench.sent('sync-info')).toMatchObject([{ to: [3] }, { to: [3] }]);
  });

  it('repeats its proposal after a restart, and builds no other', () => {
    const bench = new Bench(hotstuff, { self: 1 });
    const { parent, metadata } = bench.all('build')[0].request;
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
    bench.step({ type: 'built', block });
    bench.restart();
    expect(bench.all('build')).toEqual([]);
    expect(bench.sent('proposal')).toMatchObject([{ message: { block } }]);
  });
});

it('lengthens views with each failure, and shortens them on a commit alone', () => {
  const bench = new Bench(hotstuff, ledByNode1);
  bench.propose(...bench.chain([2, 4, 5, 6, 7]));
  const durations = bench
    .all('setTimer')
    .filter(({ name }) => name === 'view')
    .map(({ afterMs }) => afterMs);
  // With one leader, the timer starts on entering a view and again on voting.
  expect(durations).toEqual([1000, 1500, 1500, 2250, 2250, 2250, 2250, 2250, 2250, 1000, 1000]);
});

describe.each(variants)('finality proofs of $name', (variant) => {
  const length = variant === hotstuffFast ? 2 : 3;
  const bench = new Bench(variant);
  const proves = (blocks, certificate = bench.qc(blocks.at(-1))) =>
    variant.verifyFinality(
      blocks[0].header,
      { headers: blocks.slice(1).map(({ header }) => header), certificate },
      bench.epoch,
    );

  it('needs a whole chain of consecutive views under a quorum', () => {
    const blocks = bench.chain([1, 3, 4, 5].slice(0, length + 1));
    expect(proves(blocks)).toBe(true);
    expect(proves(blocks.slice(1))).toBe(true);
    expect(proves(blocks.slice(2))).toBe(false);
    expect(proves(blocks.slice(0, -1))).toBe(false);
    expect(proves([bench.block(2, null), ...blocks.slice(1)])).toBe(false);
    expect(proves(blocks, bench.qc(blocks.at(-1), [1, 2]))).toBe(false);
    expect(
      proves([{ header: new Header({ ...blocks[0].header, metadata: NO_BYTES }) }], bench.qc(blocks[0])),
    ).toBe(false);
  });
});

describe('evidence', () => {
  const reported = (bench) =>
    bench
      .all('evidence')
      .map(({ evidence }) => [
        evidence.kind,
        evidence.offender,
        hotstuff.verifyEvidence(evidence, bench.epoch),
      ]);

  it('names a leader with two proposals, and votes for one of them', () => {
    const bench = new Bench(hotstuff);
    bench.propose(bench.block(1, null), bench.block(1, null, { transactions: ['other'] }));
    expect(reported(bench)).toEqual([['equivocation', 1, true]]);
    expect(bench.votedViews).toEqual([1]);
  });

  it('names the common signers of two QCs in one view', () => {
    const bench = new Bench(hotstuff);
    bench.show(bench.qc(bench.block(1, null), [0, 2, 3]));
    bench.show(bench.qc(bench.block(1, null, { transactions: ['other'] })));
    expect(reported(bench)).toEqual([
      ['rival-qcs', 2, true],
      ['rival-qcs', 3, true],
    ]);
    expect(hotstuff.verifyEvidence({ ...bench.all('evidence')[0].evidence, offender: 1 }, bench.epoch)).toBe(
      false,
    );
  });

  it('names a voter that ignores its lock', () => {
    const bench = new Bench(hotstuff, ledByNode1);
    const blocks = bench.chain([1, 3, 4]);
    const rival = bench.block(6, null);
    bench.propose(...blocks, rival);
    bench.show(bench.qc(blocks[2]));
    bench.receive(3, bench.vote(rival, 3));
    expect(reported(bench)).toEqual([['broken-lock', 3, true]]);
  });

  it('spares a voter that leaves a block on which it was not locked', () => {
    const bench = new Bench(hotstuff, ledByNode1);
    const blocks = bench.chain([1, 3, 4]);
    const rival = bench.block(6, blocks[0]);
    bench.propose(...blocks, rival);
    bench.show(bench.qc(blocks[2]));
    bench.receive(3, bench.vote(rival, 3));
    expect(reported(bench)).toEqual([]);
  });

  it('names a timeout that hides a QC which its signer had seen', () => {
    const bench = new Bench(hotstuff, ledByNode1);
    const blocks = bench.chain([1, 2]);
    bench.propose(...blocks);
    bench.show(bench.qc(blocks[1]));
    bench.receive(3, bench.timeout(3, 3));
    bench.receive(2, bench.timeout(3, 2, bench.qc(blocks[0])));
    expect(reported(bench)).toEqual([['understated-qc', 3, true]]);
  });
});
