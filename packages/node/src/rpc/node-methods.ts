import { createRequire } from 'node:module';
import { NO_BYTES, toJson, txIdOf, type TxResult } from '@consensus-engines/core';
import { firstEpoch } from '@consensus-engines/replica/internal';
import { WIRE_VERSION } from '../peers/hello.js';
import type { ChainView } from './chain-view.js';
import { consensusState } from './consensus-state.js';
import type { RpcContext } from './context.js';
import { base64Bytes, flag, hexBytes, integer, method, type Method, optional, text } from './params.js';
import {
  addressOf,
  base64,
  type Json,
  keysOf,
  PROTOCOL_VERSION,
  resultOf,
  time,
  txHash,
  upperHex,
  votersOf,
  withEvents,
} from './shapes.js';

/** CosmJS picks its client by this. Our own version is in `other`. */
const COMETBFT_VERSION = '0.38.0';
const { version } = createRequire(import.meta.url)('../../package.json') as { version: string };

/** The methods about the node, its pool and its application. */
export function nodeMethods(context: RpcContext, chain: ChainView): Record<string, Method> {
  const { identity, genesis, replica, gateway, scheme } = context;

  const nodeInfo = (key: string, moniker: string, address: string | null, other: Json = {}): Json => ({
    protocol_version: { p2p: String(WIRE_VERSION), ...PROTOCOL_VERSION },
    id: addressOf(key).toLowerCase(),
    listen_addr: `tcp://${address || '0.0.0.0:0'}`,
    network: genesis.chainId,
    version: COMETBFT_VERSION,
    channels: '',
    moniker,
    other: { identity: key, ...other },
  });

  const broadcast = (show: (verdict: TxResult) => TxResult): Method =>
    method({ tx: base64Bytes }, ({ tx }) => {
      const id = txIdOf(tx);
      const { code, data, log } = show(gateway.offer(tx, id));
      return { code, data: base64(data ?? NO_BYTES), log: log ?? '', codespace: '', hash: txHash(id) };
    });

  return {
    health: () => ({}),

    status: () => {
      const { tip, appHash, firstHeight, epoch, self, catchingUp } = replica.status();
      const member = epoch.config.members.find((each) => each.identity === identity);
      const other = {
        version,
        engine: epoch.config.engine,
        epoch: String(epoch.number),
        tx_index: context.config.txIndex ? 'on' : 'off',
      };
      return {
        node_info: nodeInfo(identity, context.config.moniker, context.peerAddress(), other),
        sync_info: {
          latest_block_hash: tip.digest.toUpperCase(),
          // CosmJS refuses to connect if this is empty.
          latest_app_hash: upperHex(appHash) || '00',
          latest_block_height: String(tip.height),
          latest_block_time: time(tip.timeMs),
          earliest_block_height: String(Math.min(firstHeight, tip.height)),
          catching_up: catchingUp,
        },
        validator_info: {
          ...keysOf(member ?? { identity, publicKey: '' }, scheme),
          voting_power: String(self === null ? 0 : epoch.validators.weightOf(self)),
        },
      };
    },

    net_info: () => {
      const address = context.peerAddress();
      const peers = context.peers().flatMap(({ link, ...peer }) =>
        link
          ? {
              node_info: nodeInfo(peer.identity, link.moniker, peer.address),
              is_outbound: link.outbound,
              remote_ip: link.remoteIp,
            }
          : [],
      );
      return {
        listening: address !== null,
        listeners: address === null ? [] : [`Listener(@${address})`],
        n_peers: String(peers.length),
        peers,
      };
    },

    genesis: async () => ({
      genesis: {
        genesis_time: time(genesis.timeMs),
        chain_id: genesis.chainId,
        initial_height: '1',
        app_hash: upperHex((await context.store.initialAppHash()) ?? NO_BYTES),
        consensus_params: { block: { max_bytes: String(genesis.parameters.maxBlockBytes), max_gas: '-1' } },
        validators: votersOf(firstEpoch(genesis)).map((member) => ({
          ...keysOf(member, scheme),
          power: String(member.weight),
        })),
      },
    }),

    abci_info: () => {
      const { tip, appHash } = replica.status();
      return {
        response: {
          data: genesis.chainId,
          last_block_height: String(tip.height),
          last_block_app_hash: base64(appHash),
        },
      };
    },

    abci_query: method(
      { path: optional(text), data: optional(hexBytes), height: optional(integer), prove: optional(flag) },
      async (params) => {
        const data = params.data ?? NO_BYTES;
        if (params.height) chain.committedHeight(params.height);
        const { code, log, value, height } = await gateway.query({ path: params.path ?? '', data });
        // Answering with the latest state would pass it off as an earlier one.
        if (params.height && params.height !== height) {
          throw new Error(
            `only the latest state is kept, so the lowest height is ${height}. Ask with height 0`,
          );
        }
        return {
          response: {
            code,
            log: log ?? '',
            key: base64(data),
            value: value ? base64(value) : null,
            height: String(height),
            codespace: '',
          },
        };
      },
    ),

    broadcast_tx_async: broadcast(({ log }) => ({ code: 0, log })),
    broadcast_tx_sync: broadcast((verdict) => verdict),

    broadcast_tx_commit: method({ tx: base64Bytes }, async ({ tx }) => {
      const id = txIdOf(tx);
      const { height, result } = await gateway.commit(tx, id);
      const [checked, executed] =
        height === 0 ? [result, { code: 0 }] : [{ code: 0 }, withEvents(result, tx, context.app)];
      return {
        check_tx: resultOf(checked),
        tx_result: resultOf(executed),
        hash: txHash(id),
        height: String(height),
      };
    }),

    num_unconfirmed_txs: () => {
      const { count, bytes } = replica.status().pool;
      return { n_txs: String(count), total: String(count), total_bytes: String(bytes) };
    },

    consensus_state: () => consensusState(identity, replica.status(), context.peers()),

    evidence: () => ({
      evidence: replica.evidence().map((held) => ({
        epoch: held.epoch,
        identity: held.identity,
        kind: held.evidence.kind,
        proof: JSON.parse(toJson(held.evidence)) as unknown,
      })),
    }),

    threshold_signature: method({ height: optional(integer) }, async (params) => {
      if (genesis.threshold === null)
        throw new Error('this chain has no threshold signatures. Make one with "consensus init --threshold"');
      const height = chain.committedHeight(params.height);
      type Signed = Record<'signature' | 'message' | 'groupKey', Uint8Array> | null;
      const signed = await gateway.ask<Signed>((answer) => replica.thresholdSignature(height, answer));
      if (signed === null)
        throw new Error(
          `threshold signature for height ${height} not found. It is pruned, or still being gathered`,
        );
      return {
        height: String(height),
        signature: base64(signed.signature),
        message: base64(signed.message),
        group_key: base64(signed.groupKey),
      };
    }),
  };
}
