import { createHash } from 'node:crypto';
import { ed25519, schemeNamed, schemeNames } from '@consensus-engines/crypto';
import { dbft } from '@consensus-engines/engine-dbft';
import hotstuff from '@consensus-engines/engine-hotstuff';
import { qbft } from '@consensus-engines/engine-qbft';
import { simplex } from '@consensus-engines/engine-simplex';
import { smartbft } from '@consensus-engines/engine-smartbft';
import { tendermint } from '@consensus-engines/engine-tendermint';
import { Comet38Client, connectComet } from '@cosmjs/tendermint-rpc';
import { expect, onTestFinished, test } from 'vitest';
import { bytes, call, makeCluster, until } from './cluster.js';

const engines = [simplex, tendermint, dbft, hotstuff, smartbft, qbft];
/** A scheme that the embedding program brings. */
const ownScheme = { ...ed25519, name: 'own' };
const schemes = [...schemeNames.map(schemeNamed), ownScheme];
/** Each engine and each scheme once, and under `npm run test:long` every pair. */
const cases =
  process.env.MODE === 'long'
    ? engines.flatMap((engine) => schemes.map((scheme) => ({ engine, scheme, size: 4 })))
    : [
        ...engines.map((engine) => ({ engine, scheme: ed25519, size: 2 })),
        ...schemes.slice(1).map((scheme) => ({ engine: simplex, scheme, size: 1 })),
      ];

test.for(cases)(
  'CosmJS connects, broadcasts, queries and subscribes: $engine.name, $scheme.name',
  async ({ engine, scheme, size }) => {
    const cluster = await makeCluster({
      size,
      scheme,
      genesis: { engine: engine.name },
      node: { engines, scheme },
    });
    const [node] = await cluster.startAll();
    const client = (await connectComet(node.rpcUrl ?? '')) as Comet38Client;
    const socket = await Comet38Client.connect(node.rpcUrl?.replace('http', 'ws') ?? '');
    onTestFinished(() => socket.disconnect());
    expect(client).toBeInstanceOf(Comet38Client);

    const [blocks, events, errors]: unknown[][] = [[], [], []];
    const error = (cause: unknown) => errors.push(cause);
    socket.subscribeNewBlock().subscribe({ next: (block) => blocks.push(block.header.height), error });
    socket.subscribeTx("app.key='name'").subscribe({ next: (event) => events.push(event), error });
    await socket.health();

    expect((await client.broadcastTxSync({ tx: bytes('other=1') })).code).toBe(0);
    expect((await client.broadcastTxAsync({ tx: bytes('other=2') })).hash).toHaveLength(32);
    const tx = bytes('name=ada');
    const { hash, height, txResult } = await client.broadcastTxCommit({ tx });
    expect(Buffer.from(hash)).toEqual(createHash('sha256').update(tx).digest());
    expect(txResult?.events).toMatchObject([{ type: 'app', attributes: [{ key: 'key', value: 'name' }] }]);

    // Whatever announced the commit, every other way of asking must already show it.
    const [found, { block, blockId }, results, answer] = await Promise.all([
      client.tx({ hash }),
      client.block(height),
      client.blockResults(height),
      client.abciQuery({ path: '/key', data: bytes('name') }),
    ]);
    expect(Buffer.from(block.txs[found.index])).toEqual(tx);
    expect(results.results).toHaveLength(block.txs.length);
    expect(Buffer.from(answer.value).toString()).toBe('ada');

    const { validators } = await client.validatorsAll(height);
    expect(validators.map(({ pubkey }) => Buffer.from(pubkey?.data ?? []).toString('hex'))).toEqual(
      cluster.identities,
    );
    expect(validators.map(({ address }) => address)).toContainEqual(block.header.proposerAddress);
    expect((await call(node, 'status')).result.validator_info.consensus_pub_key.type).toBe(scheme.name);
    expect((await client.commit(height)).commit.blockId).toEqual(blockId);
    expect((await client.blockchain(1, height)).blockMetas[0].blockId).toEqual(blockId);
    expect((await client.genesis()).appHash).toEqual((await client.block(1)).block.header.appHash);
    expect((await client.abciInfo()).lastBlockHeight).toBeGreaterThanOrEqual(height);
    expect((await client.numUnconfirmedTxs()).total).toBeLessThan(3);

    await until(() => blocks.includes(height) && events.length > 0);
    expect(events).toMatchObject([{ height, hash }]);
    expect(errors).toEqual([]);
  },
);
