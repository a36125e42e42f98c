// Each group sets the engine one message short of acting. No invalid case may make it act, and the good message still must.
import { statement } from '@consensus-engines/core';
import { describe, expect, test } from 'vitest';
import { forged } from '../../core/test/solo-engine.js';
import { about, SoloQbft } from './solo.js';

function refuses({ given = (_node) => {}, good, causes }, cases) {
  test.each(Object.entries(cases))('%s', (_, bad) => {
    const node = new SoloQbft();
    given(node);
    node.take();
    for (const message of [bad(node, good(node))].flat()) {
      try {
        node.hear(message);
      } catch (error) {
        if (error.code !== 'MALFORMED') throw error;
      }
    }
    expect(node.acts).toEqual([]);
    node.hear(good(node));
    expect(node.acts).toEqual(causes);
  });
}

const withVote = (fields) => (_, message) => ({ ...message, vote: { ...message.vote, ...fields } });
const resigned = (fields) => (node, message) => ({
  ...message,
  vote: node.sign(fields.signer ?? message.vote.signer, { ...message.vote, ...fields }),
});
const doubled = (signed) => ({ ...signed, signature: Buffer.concat([signed.signature, signed.signature]) });

const ANY_SIGNED_MESSAGE = {
  'no signer': withVote({ signer: null }),
  'no signature': withVote({ signature: new Uint8Array() }),
  'a signature of zeros': (_, message) =>
    withVote({ signature: message.vote.signature.map(() => 0) })(_, message),
  'a bad signature': (_, message) => ({ ...message, vote: forged(message.vote) }),
  'a negative signer': withVote({ signer: -1 }),
  'an unknown signer': withVote({ signer: 4 }),
  'a list of signers': withVote({ signer: [1, 2] }),
  'several signatures': (_, message) => ({ ...message, vote: doubled(message.vote) }),
  'an unknown type': (_, message) => ({ ...message, type: 'gossip' }),
  'an unknown signed type': resigned({ kind: 'gossip' }),
  'no height': withVote({ height: null }),
  'an earlier height': resigned({ height: 0 }),
  'a later height': resigned({ height: 2 }),
  "another chain's signature": (node, message) => {
    const other = new node.epoch.constructor('other', node.epoch.config, node.epoch.scheme);
    const { vote } = message;
    return { ...message, vote: other.signUnguarded(vote, vote.signer, node.keys[vote.signer]) };
  },
};

describe('Proposal', () => {
  refuses(
    { good: (node) => node.proposal(0, node.x), causes: ['prepare 0'] },
    {
      ...ANY_SIGNED_MESSAGE,
      'the wrong leader': resigned({ signer: 2 }),
      'another block than it signs': (node, good) => ({ ...good, block: node.block(1, 'z') }),
      'another body than its header names': (node, good) => ({
        ...good,
        block: { header: node.x.header, body: node.y.body },
      }),
      'no digest': resigned({ digest: null }),
      'an undecodable justification': (_, good) => ({ ...good, justification: Uint8Array.of(1) }),
    },
  );

  refuses(
    {
      given: (node) => node.expire('round'),
      good: (node) => node.proposal(1, node.y),
      causes: ['prepare 1'],
    },
    { 'a past round': (node) => node.proposal(0, node.x) },
  );

  test.each([
    ['parent', { parent: 'f'.repeat(64) }],
    ['height', { height: 2 }],
    ['builder', { builder: 3 }],
    ['metadata', { metadata: Uint8Array.of(1) }],
  ])('a block with the wrong %s', (_, fields) => {
    const node = new SoloQbft();
    const block = node.block(1, 'x', fields);
    node.hear(node.proposal(0, block), ...node.votes('prepare', 0, block));
    expect(node.acts).toEqual([]);
  });

  test.each(['fatal', 'temporal'])('a block with a %s verdict', (verdict) => {
    const node = new SoloQbft();
    node.receive(1, node.proposal(0, node.x));
    node.judge(node.x, verdict);
    node.hear(...node.votes('prepare', 0, node.x));
    expect(node.acts).toEqual([]);
  });

  test('the second in a round', () => {
    const node = new SoloQbft();
    node.hear(node.proposal(0, node.x), node.proposal(0, node.block(1, 'z')));
    expect(node.acts).toEqual(['prepare 0']);
  });

  test('for a decided height', () => {
    const node = new SoloQbft();
    node.hear(
      node.proposal(0, node.x),
      node.decided(0, node.x),
      node.proposal(1, node.y),
      node.decided(0, node.x),
    );
    expect(node.acts).toEqual(['prepare 0', 'decide']);
  });
});

describe('Justification', () => {
  const claims = (node) => [
    [0, node.x],
    [1, node.y],
  ];
  const roundChanges = (change) => (node, good) => ({
    ...good,
    justification: { ...good.justification, roundChanges: change(good.justification.roundChanges, node) },
  });
  const lastIs = (last) => roundChanges(([a, b, c], node) => [a, b, last(node, c)]);
  const certificate = (make) => (node) => node.proposal(2, node.y, claims(node), make(node));

  refuses(
    { good: certificate((node) => node.prepares(1, node.y)), causes: ['prepare 2'] },
    {
      'no RoundChanges': roundChanges(() => []),
      'too few RoundChanges': roundChanges(([a, b]) => [a, b]),
      'RoundChanges padded with repeats': roundChanges(([a, b]) => [a, b, b]),
      'a badly signed RoundChange': lastIs((_, vote) => forged(vote)),
      "a stranger's RoundChange": lastIs((_, vote) => ({ ...vote, signer: 4 })),
      "another round's RoundChange": lastIs((node) => node.roundChange(3, 1).vote),
      "another height's RoundChange": lastIs((node, vote) => node.sign(3, { ...vote, height: 2 })),
      'a RoundChange with a round but no digest': lastIs((node, vote) =>
        node.sign(3, { ...vote, detail: [0] }),
      ),
      'a RoundChange prepared in its own round': (node) =>
        node.proposal(2, node.y, [[2, node.y]], node.prepares(2, node.y)),
      'no Prepares': certificate(() => null),
      'no Prepares for a claim of round 0': (node) =>
        node.proposal(2, node.block(3, 'z'), [[0, node.block(3, 'z')]]),
      'too few Prepares': certificate((node) => node.prepares(1, node.y, [1, 2])),
      'repeated Prepares': certificate((node) => doubled(node.prepares(1, node.y, [1, 2]))),
      'badly signed Prepares': certificate((node) => forged(node.prepares(1, node.y))),
      'Prepares for another round': certificate((node) => node.prepares(0, node.y)),
      'Prepares for another height': certificate((node) =>
        node.certify([1, 2, 3], about('prepare', 1, node.y, 2)),
      ),
      'Prepares for another value': certificate((node) => node.prepares(1, node.x)),
      'not the highest prepared value': (node) =>
        node.proposal(2, node.x, claims(node), node.prepares(0, node.x)),
      'a new value despite a prepared one': (node) => node.proposal(2, node.block(3, 'z'), claims(node)),
    },
  );
});

describe.each([
  ['Prepare', 'prepare', ['commit 0']],
  ['Commit', 'commit', ['decide']],
])('%s', (_, kind, causes) => {
  const given = (node) => {
    node.hear(node.proposal(0, node.x), ...node.votes(kind, 0, node.x, kind === 'prepare' ? [1] : [1, 2]));
  };
  refuses(
    { given, good: (node) => node.votes(kind, 0, node.x, [3])[0], causes },
    {
      ...ANY_SIGNED_MESSAGE,
      'a repeat': (node) => node.votes(kind, 0, node.x, [1, 1]),
      'another digest': (node) => node.votes(kind, 0, node.y, kind === 'prepare' ? [2] : [0]),
      'a future round': resigned({ round: 1 }),
    },
  );
});

describe('RoundChange', () => {
  const backedBy = (make) => (node, good) => ({
    ...good,
    prepared: { block: node.x, certificate: make(node) },
  });
  refuses(
    {
      given: (node) => node.hear(node.roundChange(1, 2)),
      good: (node) => node.roundChange(2, 2, [0, node.x]),
      causes: ['round-change 2'],
    },
    {
      ...ANY_SIGNED_MESSAGE,
      'round 0': (node) => node.roundChange(2, 0),
      'prepared in its own round': (node) => node.roundChange(2, 2, [2, node.x]),
      'prepared in round -1': (node) => node.roundChange(2, 2, [-1, node.x]),
      'a digest but no round': resigned({ detail: [] }),
      'a round but no digest': (node) => ({
        ...node.roundChange(2, 2),
        vote: node.sign(2, statement('round-change', 1, 2, null, [0])),
      }),
      'another block than it claims': (node, good) => ({
        ...good,
        prepared: { ...good.prepared, block: node.y },
      }),
      'no Prepares for a claim of round 0': (_, good) => ({ ...good, prepared: null }),
      'too few Prepares': backedBy((node) => node.prepares(0, node.x, [1, 2])),
      'repeated Prepares': backedBy((node) => doubled(node.prepares(0, node.x, [1, 2]))),
      'badly signed Prepares': backedBy((node) => forged(node.prepares(0, node.x))),
      'one Prepare in the name of several signers': backedBy((node) => ({
        ...node.prepares(0, node.x),
        signature: node.prepares(0, node.x, [1]).signature,
      })),
      'Prepares from the wrong round': backedBy((node) => node.prepares(1, node.x)),
      'one signer counted twice towards a skip': (node) => [node.roundChange(1, 2), node.roundChange(1, 3)],
    },
  );

  test('a past round', () => {
    const node = new SoloQbft({ self: 2 });
    node.hear(node.proposal(2, node.block(3, 'z')));
    node.take();
    node.hear(...node.others.map((signer) => node.roundChange(signer, 1)));
    expect(node.effects).toEqual([]);
  });
});

describe('Decided', () => {
  const certified = (make) => (node, good) => ({ ...good, certificate: make(node, good.certificate) });
  refuses(
    {
      given: (node) => node.hear(node.proposal(0, node.x)),
      good: (node) => node.decided(3, node.x),
      causes: ['decide'],
    },
    {
      'below a quorum': (node) => node.decided(3, node.x, [1, 2]),
      'no signer': certified((_, good) => ({
        ...good,
        signers: Uint8Array.of(0),
        signature: new Uint8Array(),
      })),
      'repeated signers': certified((node) => doubled(node.decided(3, node.x, [1, 2]).certificate)),
      'an unknown signer': certified((_, good) => ({ ...good, signers: Uint8Array.of(0b10110) })),
      'a bad signature': certified((_, good) => forged(good)),
      'Prepares for Commits': certified((node) => node.prepares(3, node.x)),
      'Prepares relabelled as Commits': certified((node) => ({
        ...node.prepares(3, node.x),
        kind: 'commit',
      })),
    },
  );
});
