/** Schedules under which a seeded fault breaks safety. Round r is led by node r mod 4. */
import { Block, NO_BYTES, Payload, statement } from '@consensus-engines/core';
import type { Interaction } from '@consensus-engines/sim';
import { encodeMetadata } from '../src/metadata.js';

/** Node 2's proposal for round 2, built on genesis as if round 1 had been empty. */
function skip(run: Interaction) {
  const genesis = run.tip(2);
  const metadata = encodeMetadata({ round: 2, parentRound: 0 });
  const fields = { ...genesis, height: 1, parent: genesis.digest, builder: 2, metadata, extension: NO_BYTES };
  const block = Block.create(fields, Payload.of([]));
  return { type: 'proposal', block, vote: run.forger(2).sign(statement('vote', 1, 2, block.digest)) };
}

export const bothCertificates = {
  name: 'a round that is both notarized and empty gets no finalize vote',
  options: { nodes: 4 },
  script: `
    n1: proposal B1, round 1 [propose]

    > deliver proposal
    n0 n2 n3: vote B1, round 1 [vote]

    > expire round on n0 n1 n3
    n0 n1 n3: empty-vote nil, round 1 [give-up]

    > deliver vote to n0 n1 n3
    n0 n1 n3: notarization B1, round 1 [notarize]

    > deliver empty-vote to n2
    n2: empty-notarization nil, round 1 [skip]
    n2: leader n1 failed, timeout [skip]
    n2: proposal B2, round 2 [propose]

    > settle
    n0 n1 n2 n3: decide B2, height 1 [finalize]
  `,
};

export const restartAfterGivingUp = {
  name: 'a node that gave up and restarted sends no finalize vote',
  options: { nodes: 4 },
  script: `
    n1: proposal B1, round 1 [propose]

    > deliver proposal
    n0 n2 n3: vote B1, round 1 [vote]

    > expire round on n0
    n0: empty-vote nil, round 1 [give-up]

    > restart n0
    n0: vote B1, round 1 [resend]
    n0: empty-vote nil, round 1 [resend]

    > deliver vote
    n1 n2 n3: finalize B1, round 1 [notarize]
    n0 n1 n2 n3: notarization B1, round 1 [notarize]
    n2: proposal B2, round 2 [propose]

    > settle
    n0 n1 n2 n3: decide B1, height 1 [finalize]
  `,
};

export const unprovenGap = {
  name: 'a leader cannot skip a round that only one node knows to be final',
  options: { nodes: 4, faulty: [2], messages: { skip } },
  script: `
    n1: proposal B1, round 1 [propose]

    > deliver proposal
    n0 n2 n3: vote B1, round 1 [vote]

    > deliver vote
    n0 n1 n2 n3: finalize B1, round 1 [notarize]
    n0 n1 n2 n3: notarization B1, round 1 [notarize]
    n2: proposal B2, round 2 [propose]

    > deliver finalize to n0
    n0: finalization B1, round 1 [finalize]
    n0: decide B1, height 1 [finalize]

    > drop

    > inject skip from n2 to n1 n3
    n1 n3: request, round 2, to n2 [request]

    > settle among n1 n2 n3

    > expire resend
    n1 n2 n3: finalize B1, round 1 [resend]

    > deliver finalize
    n1 n2 n3: finalization B1, round 1 [finalize]
    n1 n2 n3: decide B1, height 1 [finalize]
    n1 n3: empty-vote nil, round 2 [give-up]
  `,
};
