import { fromHex, toHex } from '@consensus-engines/core';
import { bls12381 } from '@consensus-engines/crypto';
import { qbft } from '@consensus-engines/engine-qbft';
import { parseScenario } from '@consensus-engines/formats';
import { createKvStore } from '@consensus-engines/kvstore';
import { Packet } from '@consensus-engines/replica';
import { applyEpochChange, firstEpoch } from '@consensus-engines/replica/internal';
import { simulate } from '@consensus-engines/sim';
import { expect, test } from 'vitest';

const NAMED_DIGEST = new Uint8Array(32).fill(7);

test('every node gets the one group signature of a block, though a validator sends bad shares', async () => {
  const scenario = parseScenario({
    threshold: true,
    observers: 1,
    duration: '3500ms',
    load: { rate: 0 },
    network: { delay: '10ms' },
  });
  const forged = bls12381.generateKey(Uint8Array.of(1)).sign(Uint8Array.of(2));
  const answers = [];
  let chain;
  const result = await simulate(scenario, {
    engines: [qbft],
    app() {
      const app = createKvStore();
      return {
        ...app,
        initChain: app.initChain.bind(app),
        checkTx: app.checkTx.bind(app),
        finalizeBlock: (block) => ({ ...app.finalizeBlock(block), thresholdDigest: NAMED_DIGEST }),
      };
    },
    hooks: (node) =>
      node.id !== 0
        ? undefined
        : {
            faulty: true,
            send: (to, packet) =>
              node.transmit(
                to,
                packet.kind === 'threshold'
                  ? Packet.of({ ...packet.open(Infinity), shares: [forged], signature: null })
                  : packet,
              ),
          },
    setup(cluster) {
      chain = cluster;
      cluster.clock.at(3000, () => {
        for (const node of cluster.nodes.slice(1))
          node.replica.thresholdSignature(2, (answer) => answers.push(answer));
      });
    },
  });

  expect(result.safety).toBe('ok');
  expect(answers).toHaveLength(4);
  expect(new Set(answers.map(({ signature }) => toHex(signature))).size).toBe(1);
  const [{ message, signature }] = answers;
  expect(bls12381.verifier(fromHex(chain.genesis.threshold.groupKey)).verify(message, signature)).toBe(true);
  expect(new Uint8Array(message.subarray(-32))).toEqual(NAMED_DIGEST);

  const { genesis, scheme } = chain;
  const change = { members: [{ identity: genesis.members[0].identity, weight: 2 }] };
  expect(() => applyEpochChange(genesis, scheme, [qbft], firstEpoch(genesis), change)).toThrow(
    /threshold shares were dealt/,
  );
});
