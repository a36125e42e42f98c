import { beforeEach, describe, expect, test } from 'vitest';
import { qbft } from '../src/index.js';
import { SoloQbft } from './solo.js';

let node, x, y;
function start(settings?) {
  node = new SoloQbft(settings);
  ({ x, y } = node);
}
beforeEach(() => start());

const prepareX = () => node.hear(node.proposal(0, x), ...node.votes('prepare', 0, x));

describe('traps', () => {
  test('a block proposed again keeps its digest and its first builder', () => {
    start({ self: 2 });
    node.hear(node.roundChange(0, 1, [0, x]), node.roundChange(1, 1));
    const [proposal] = node.sent('proposal');
    expect([proposal.block.digest, node.all('build')]).toEqual([x.digest, []]);
    start();
    node.hear(proposal);
    expect(node.acts).toEqual(['prepare 1']);
  });

  test('RoundChanges may name different blocks, and only the highest counts', () => {
    start({ self: 3 });
    node.hear(node.roundChange(0, 2, [1, y]), node.roundChange(1, 2, [0, x]));
    expect(node.sent('proposal')).toMatchObject([
      { vote: { digest: y.digest }, justification: { certificate: { round: 1 } } },
    ]);
  });

  test('prepared in round 0 is reported, with its certificate', () => {
    prepareX();
    node.expire('round');
    const report = { vote: { digest: x.digest, detail: [0] }, prepared: { certificate: { round: 0 } } };
    expect(node.sent('round-change')).toMatchObject([report, report]);
  });

  test('only the next leader is sent the prepared block, at first and again', () => {
    prepareX();
    for (const timer of ['round', 'resend']) {
      node.take();
      node.expire(timer);
      const sends = node.all('send').map(({ to, message }) => [to, message.prepared.block?.digest]);
      expect(sends).toEqual([
        [[2], x.digest],
        [[1, 3], undefined],
      ]);
    }
  });

  test('a claim without its block counts for a follower, but not for the leader who must propose it', () => {
    const bare = (signer) => {
      const { prepared, ...rest } = node.roundChange(signer, 1, [0, x]);
      return { ...rest, prepared: { ...prepared, block: null } };
    };
    node.hear(bare(1), bare(3));
    expect(node.acts).toEqual(['round-change 1']);

    start({ self: 2 });
    node.hear(bare(0), node.roundChange(1, 1));
    expect([node.acts, node.all('reject').length]).toEqual([[], 1]);
    node.hear(node.roundChange(0, 1, [0, x]));
    expect(node.sent('proposal')).toMatchObject([{ block: { digest: x.digest } }]);
  });

  test('a copy with broken attachments does not keep out the good one', () => {
    const good = node.proposal(1, x, [[0, x]], node.prepares(0, x));
    node.receive(3, { ...good, justification: { ...good.justification, certificate: null } });
    node.hear(good);
    expect(node.acts).toEqual(['prepare 1']);
    expect([node.all('reject').map(({ from }) => from), node.all('evidence')]).toEqual([[3], []]);
  });

  test('verdicts, builds and timers of an earlier round are discarded', () => {
    node.receive(1, node.proposal(0, x));
    node.expire('round');
    node.judge(x);
    expect(node.acts).toEqual(['round-change 1']);

    start({ self: 1 });
    node.hear(node.roundChange(2, 3), node.roundChange(3, 2));
    node.step({ type: 'built', block: x });
    expect(node.acts).toEqual(['round-change 2']);
    expect(node.timers.get('round')).toBe(4000);
  });
});

test('Prepares wait for their Proposal and their round', () => {
  node.hear(...node.votes('prepare', 1, y));
  expect(node.acts).toEqual([]);
  node.hear(node.proposal(1, y));
  expect(node.acts).toEqual(['prepare 1', 'commit 1']);
});

test("a past round's Prepares bring no Commit, but its Commits decide", () => {
  node.hear(node.proposal(0, x));
  node.expire('round');
  node.take();
  node.hear(...node.votes('prepare', 0, x));
  expect(node.acts).toEqual([]);
  node.hear(...node.votes('commit', 0, x));
  expect(node.acts).toEqual(['decide']);
});

test('a commit certificate without its block fetches it from the signers', () => {
  node.hear(...node.votes('commit', 0, x));
  expect(node.all('fetchBlock')).toMatchObject([{ digest: x.digest, from: [1, 2, 3] }]);
  node.step({ type: 'fetched', block: x });
  expect(node.acts).toEqual(['decide']);
});

test('having prepared never vetoes a justified Proposal', () => {
  prepareX();
  node.hear(node.proposal(1, y));
  expect(node.acts).toEqual(['prepare 0', 'commit 0', 'prepare 1']);
});

test('skips to the largest round that more than F of the weight has reached', () => {
  start({ weights: [3, 1, 2, 4] });
  node.hear(node.roundChange(1, 900), node.roundChange(2, 70));
  expect(node.status.round).toBe(0);
  node.hear(node.roundChange(3, 50));
  expect(node.acts).toEqual(['round-change 50']);
});

test("a later round's timer waits for a quorum, then doubles up to its cap", () => {
  start({ options: { maxDoublings: 2 } });
  const lengths = [1, 2, 3].map((round) => {
    node.expire('round');
    node.hear(node.roundChange(1, round));
    expect(node.timers.has('round')).toBe(false);
    node.hear(node.roundChange(2, round));
    return node.timers.get('round');
  });
  expect(lengths).toEqual([2000, 4000, 4000]);
});

describe('a restart', () => {
  test('resends the same votes and still reports what was prepared', () => {
    prepareX();
    node.take();
    node.restart();
    node.judge(x);
    node.expire('round');
    expect(node.acts).toEqual(['commit 0', 'prepare 0', 'round-change 1']);
    node.take();
    node.restart();
    expect(node.sent()).toMatchObject(
      [{ digest: x.digest }, null].map((block) => ({
        vote: { round: 1, detail: [0] },
        prepared: { block, certificate: { round: 0 } },
      })),
    );
    expect([...node.timers.keys()]).toEqual(['resend']);
  });

  test('never builds a second Proposal for a round', () => {
    start({ self: 1 });
    node.step({ type: 'built', block: x });
    node.take();
    node.restart();
    expect([node.all('build'), node.sent('proposal')[0].vote.digest]).toEqual([[], x.digest]);
  });
});

test('answers a RoundChange for a finished height with Decided, once per interval', () => {
  node.hear(node.proposal(0, x), node.decided(0, x), node.roundChange(3, 1), node.roundChange(3, 1));
  const answers = node.sent('decided');
  expect(answers).toHaveLength(1);
  start({ self: 3 });
  node.hear(node.proposal(0, x), ...answers);
  expect([node.acts, node.all('sync')]).toEqual([['prepare 0', 'decide'], []]);
});

test('Decided for a block that never came starts block sync from its sender', () => {
  node.receive(2, node.decided(0, x));
  expect([node.acts, node.all('sync')]).toMatchObject([[], [{ from: 2, height: 1 }]]);
});

describe('evidence', () => {
  test.each([
    ['two Proposals', 'equivocation', () => [node.proposal(0, x), node.proposal(0, y)]],
    ['two Prepares', 'equivocation', () => [x, y].flatMap((block) => node.votes('prepare', 0, block, [1]))],
    ['two RoundChanges', 'equivocation', () => [node.roundChange(1, 1), node.roundChange(1, 1, [0, x])]],
    [
      'one inside a justification',
      'equivocation',
      () => [node.roundChange(1, 1, [0, x]), node.proposal(1, y)],
    ],
    [
      'a Commit, then a denial',
      'hidden-commit',
      () => [...node.votes('commit', 0, x, [1]), node.roundChange(1, 1)],
    ],
    [
      'a denial, then the Commit',
      'hidden-commit',
      () => [node.roundChange(1, 1), ...node.votes('commit', 0, x, [1])],
    ],
  ])('%s', (_, kind, messages) => {
    node.hear(...messages());
    const found = node.all('evidence').map(({ evidence }) => evidence);
    expect(found).toMatchObject([{ kind, offender: 1 }]);
    expect(qbft.verifyEvidence(found[0], node.epoch)).toBe(true);
    expect(qbft.verifyEvidence({ ...found[0], offender: 2 }, node.epoch)).toBe(false);
  });

  test('is not found in different rounds, or in a truthful RoundChange', () => {
    const [[first], [second]] = [node.votes('commit', 0, x, [1]), node.votes('commit', 1, y, [1])];
    const truthful = node.roundChange(1, 1, [0, x]);
    node.hear(first, truthful, second);
    expect(node.all('evidence')).toEqual([]);
    for (const commit of [first, second]) {
      const votes = [commit.vote, truthful.vote];
      const evidence = { kind: 'hidden-commit', offender: 1, votes, certificates: [], headers: [] };
      expect(qbft.verifyEvidence(evidence, node.epoch)).toBe(false);
    }
  });
});

test('a flood of later rounds is bounded', () => {
  for (let round = 1; round <= 300; round++) {
    node.hear(node.roundChange(1, round), ...node.votes('prepare', round, x, [1]));
  }
  expect(node.status.round).toBe(0);
  expect(node.status.buffered).toBeLessThanOrEqual(5);
});
