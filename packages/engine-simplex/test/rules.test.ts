import { evidenceFrom, NO_BYTES } from '@consensus-engines/core';
import { describe, expect, test } from 'vitest';
import { GENESIS } from '../../core/test/solo-engine.js';
import { simplex } from '../src/index.js';
import { SoloSimplex } from './solo.js';

describe('voting', () => {
  test('votes that arrive while a block is being verified still count', () => {
    const node = new SoloSimplex();
    const x = node.block('X', 1);
    expect(node.proposal(x)).toEqual(['verify X']);
    expect(node.votes('vote', x, [2])).toEqual([]);
    expect(node.judge(x)).toEqual(['vote X', 'finalize X', 'notarization X']);
    expect(node.votes('finalize', x, [1, 2])).toEqual(['finalization X', 'deliver X']);
  });

  test("neither a mismatched, a forged nor a stranger's proposal uses up the round", () => {
    const node = new SoloSimplex();
    const [x, y] = [node.block('X', 1), node.block('Y', 1)];
    const vote = node.sign(1, 'vote', x);
    expect(node.receive(1, { type: 'proposal', block: y, vote })).toEqual(['reject 1']);
    expect(node.receive(1, { type: 'proposal', block: y, vote: { ...vote, digest: y.digest } })).toEqual([
      'reject 1',
    ]);
    expect(node.proposal(y, 2)).toEqual([]);
    expect(node.proposal(x)).toEqual(['verify X']);
  });

  test('an early proposal waits for its round', () => {
    const node = new SoloSimplex();
    expect(node.proposal(node.block('Y', 2))).toEqual([]);
    expect(node.certified('empty-vote', 1)).toEqual(['empty-notarization 1', 'verify Y']);
  });

  test('a verdict that comes after giving up brings no vote', () => {
    const node = new SoloSimplex();
    const x = node.block('X', 1);
    node.proposal(x);
    node.timer('round');
    expect(node.judge(x)).toEqual([]);
  });

  test('a temporal verdict is retried, and a fatal one ends the wait', () => {
    const node = new SoloSimplex();
    const x = node.block('X', 1);
    node.proposal(x);
    expect(node.judge(x, 'temporal')).toEqual([]);
    expect(node.timer('verify')).toEqual(['verify X']);
    expect(node.judge(x, 'fatal')).toEqual(['empty-vote 1']);
    node.certified('empty-vote', 1);
    expect(node.all('leaderFailed')).toMatchObject([{ leader: 1, reason: 'invalid' }]);
  });

  test.each([
    ['builder', { builder: 2 }],
    ['height', { height: 2 }],
    ['parent', { parent: '11'.repeat(32) }],
  ])('a proposal with the wrong %s is given up on at once', (_name, change) => {
    const node = new SoloSimplex();
    expect(node.proposal(node.block('X', 1, GENESIS, change))).toEqual(['empty-vote 1']);
  });

  test('a certified block that is invalid halts the node', () => {
    const node = new SoloSimplex();
    const x = node.block('X', 1);
    node.proposal(x);
    node.certified('vote', x);
    expect(node.judge(x, 'fatal')).toEqual(['halt']);
  });

  test('the timer grows with each timeout, and a finalization resets it', () => {
    const node = new SoloSimplex();
    for (const round of [1, 2]) {
      node.timer('round');
      node.certified('empty-vote', round);
    }
    node.certified('finalize', node.block('X', 3));
    const timers = node.all('setTimer').filter(({ name }) => name === 'round');
    expect(timers.map(({ afterMs }) => afterMs)).toEqual([1000, 1500, 2250, 1000]);
  });
});

describe('leading', () => {
  test('a leader asks each peer in turn for missing certificates, and builds once it has them', () => {
    const node = new SoloSimplex();
    expect(node.certified('empty-vote', 3)).toEqual(['empty-notarization 3', 'request 0-2 to 1']);
    expect(node.timer('request')).toEqual(['request 0-2 to 2']);
    node.certified('empty-vote', 2);
    expect(node.certified('empty-vote', 1)).toEqual(['empty-notarization 1', 'build on genesis (idle)']);
  });

  test('a leader does not idle on a parent that missed its finalization', () => {
    const node = new SoloSimplex(2);
    const x = node.block('X', 1);
    node.proposal(x);
    node.timer('round');
    expect(node.certified('vote', x)).toContain('build on X (now)');
  });

  test('a build that returns after giving up is discarded', () => {
    const node = new SoloSimplex(1);
    expect(node.timer('round')).toEqual(['cancelBuild', 'empty-vote 1']);
    expect(node.step({ type: 'built', block: node.block('X', 1) })).toEqual([]);
  });

  test('a restarted leader resends its proposal and builds no other', () => {
    const node = new SoloSimplex(1);
    expect(node.step({ type: 'built', block: node.block('X', 1) })).toEqual(['proposal X']);
    expect(node.restart()).toEqual(['proposal X']);
  });
});

describe('recovery', () => {
  test('a stuck node resends its open votes and what opened the round', () => {
    const node = new SoloSimplex();
    node.certified('vote', node.block('X', 1));
    node.timer('round');
    expect(node.timer('resend')).toEqual(['notarization X', 'finalize X', 'empty-vote 2']);
  });

  test('a straggler is shown the way on, but not on every call', () => {
    const node = new SoloSimplex();
    node.certified('finalize', node.block('X', 1));
    node.certified('empty-vote', 2);
    expect(node.votes('empty-vote', 1, [3, 3])).toEqual(['finalization X to 3', 'empty-notarization 2 to 3']);
  });

  test('a request costs a bounded answer, whatever it asks for', () => {
    const node = new SoloSimplex();
    for (let round = 1; round <= 100; round++) node.certified('empty-vote', round);
    const request = (from: number, toRound: number) =>
      node.receive(from, { type: 'request', fromRound: 1, toRound });
    expect([request(1, 100).length, request(1, 100).length, request(2, 2 ** 48).length]).toEqual([64, 0, 0]);
  });

  test('one finalization fetches and delivers ancestors that never had one', () => {
    const node = new SoloSimplex();
    const a = node.block('A', 1);
    const b = node.block('B', 5, a);
    expect(node.certified('finalize', b)).toEqual(['finalization B', 'fetch B', 'sync to 2']);
    expect(node.step({ type: 'fetched', block: b })).toContain('fetch A');
    expect(node.step({ type: 'fetched', block: a })).toContain('deliver A B');

    const proof = { headers: [b.header], certificate: node.certificate('finalize', b) };
    const proves = (change: object) => simplex.verifyFinality(a.header, { ...proof, ...change }, node.epoch);
    expect(proves({})).toBe(true);
    expect(proves({ headers: [] })).toBe(false);
    expect(proves({ certificate: node.certificate('vote', b) })).toBe(false);
    expect(proves({ certificate: node.certificate('finalize', b, [0, 1]) })).toBe(false);
  });

  test('a node far behind leaves the blocks to sync, and then votes', () => {
    const node = new SoloSimplex();
    const far = node.block('F', 900, GENESIS, { height: 800 });
    expect(node.certified('finalize', far)).toEqual(['finalization F', 'sync to 800']);
    expect(node.proposal(node.block('G', 901, far))).toEqual(['sync to 800']);
    const proof = { headers: [], certificate: node.certificate('finalize', far) };
    expect(node.step({ type: 'decided', tip: far.header, proof })).toEqual(['verify G']);
  });

  test("after a restart, a long unfinalized chain does not overflow the host's queue", () => {
    const node = new SoloSimplex();
    const chain = [GENESIS];
    for (let round = 1; round <= 70; round++) {
      chain.push(node.block(`B${round}`, round, chain[round - 1]));
      node.certified('vote', chain[round]);
      node.step({ type: 'fetched', block: chain[round] });
    }
    expect(node.restart().filter((line) => line.startsWith('verify'))).toHaveLength(64);
    expect(node.judge(chain[1])).toEqual(['verify B65 as certified']);
  });

  test('nothing is signed for a round that is final', () => {
    const node = new SoloSimplex();
    const a = node.block('A', 1);
    node.certified('finalize', node.block('B', 2, a));
    expect(node.certified('vote', a)).toEqual([]);
  });
});

test('a flood of votes and proposals fills only the window', () => {
  const node = new SoloSimplex();
  for (let round = 2; round < 300; round++) {
    const block = node.block(`B${round}`, round);
    node.proposal(block, 3);
    node.votes('vote', block, [3]);
    node.votes('empty-vote', round, [3]);
  }
  // Two votes in each of ten rounds, and a block for each of the three that validator 3 leads.
  expect(node.engine.status().buffered).toBe(23);
});

describe('evidence', () => {
  const offences = (node: SoloSimplex) => {
    const [x, y] = [node.block('X', 1), node.block('Y', 1)];
    return {
      'vote X': ['vote', x],
      'vote Y': ['vote', y],
      'finalize X': ['finalize', x],
      'finalize Y': ['finalize', y],
      empty: ['empty-vote', 1],
    };
  };

  test.each([
    ['vote X', 'vote Y', true],
    ['finalize X', 'finalize Y', true],
    ['empty', 'finalize X', true],
    ['vote X', 'empty', false],
    ['vote X', 'finalize Y', false],
    ['vote X', 'vote X', false],
  ])('%s with %s: %s', (first, second, convicts) => {
    const node = new SoloSimplex();
    const [a, b] = [first, second].map((name) => node.sign(2, ...offences(node)[name]));
    expect([a, b].flatMap((vote) => node.receive(2, { type: 'vote', vote }))).toEqual(
      convicts ? ['accuse 2'] : [],
    );
    expect(simplex.verifyEvidence(evidenceFrom('equivocation', a, b), node.epoch)).toBe(convicts);
  });

  test('two proposals convict their leader', () => {
    const node = new SoloSimplex();
    node.proposal(node.block('X', 1));
    expect(node.proposal(node.block('Y', 1))).toEqual(['accuse 1']);
  });

  test('a bad signature accuses nobody', () => {
    const node = new SoloSimplex();
    node.votes('empty-vote', 1, [2]);
    const vote = { ...node.sign(2, 'finalize', node.block('X', 1)), signature: NO_BYTES };
    expect(node.receive(2, { type: 'vote', vote })).toEqual(['reject 2']);
  });
});
