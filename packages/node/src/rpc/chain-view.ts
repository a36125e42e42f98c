import { type EpochConfig, NO_BYTES } from '@consensus-engines/core';
import type { CommittedBlock } from '@consensus-engines/replica';
import { firstEpoch } from '@consensus-engines/replica/internal';
import type { RpcContext } from './context.js';
import {
  addressOf,
  base64,
  blockId,
  commitOf,
  type Json,
  parentId,
  PROTOCOL_VERSION,
  time,
  upperHex,
  votersOf,
} from './shapes.js';

/** Blocks as clients see them. A header here is a view, put together after execution. */
export class ChainView {
  constructor(private readonly context: RpcContext) {}

  /** Without a height, the latest. Throws unless it is committed and still held. */
  async at(wanted: number | null | undefined): Promise<CommittedBlock> {
    const height = this.committedHeight(wanted);
    const block = await this.context.store.block(height);
    if (block !== null) return block;
    throw new Error(
      `height ${height} is not available, lowest height is ${this.context.replica.status().firstHeight}`,
    );
  }

  committedHeight(wanted: number | null | undefined): number {
    const latest = this.context.replica.status().tip.height;
    const height = wanted ?? latest;
    if (height < 1) throw new Error(`height must be greater than 0, but got ${height}`);
    if (height > latest)
      throw new Error(
        `height ${height} must be less than or equal to the current blockchain height ${latest}`,
      );
    return height;
  }

  /** The store has a block just before the application commits it. Clients must not see it until then. */
  isVisible({ block }: CommittedBlock): boolean {
    return block.height <= this.context.replica.status().tip.height;
  }

  async epochOf({ block }: CommittedBlock): Promise<EpochConfig> {
    const { replica, genesis, store } = this.context;
    const { config } = replica.status().epoch;
    const number = block.header.epoch;
    if (number === config.number) return config;
    const stored = number === 0 ? firstEpoch(genesis) : await store.epoch(number);
    if (stored === null) throw new Error(`this node does not hold the validators of epoch ${number}`);
    return stored;
  }

  previous({ block }: CommittedBlock): Promise<CommittedBlock | null> {
    return this.context.store.block(block.height - 1);
  }

  async header(committed: CommittedBlock, previous: CommittedBlock | null): Promise<Json> {
    const { header } = committed.block;
    const builder = votersOf(await this.epochOf(committed))[header.builder];
    const appHash = header.height === 1 ? await this.context.store.initialAppHash() : previous?.appHash;
    return {
      version: PROTOCOL_VERSION,
      chain_id: this.context.genesis.chainId,
      height: String(header.height),
      time: time(header.timeMs),
      last_block_id: parentId(committed.block),
      last_commit_hash: '',
      data_hash: header.txRoot.toUpperCase(),
      validators_hash: '',
      next_validators_hash: '',
      consensus_hash: '',
      app_hash: upperHex(appHash ?? NO_BYTES),
      last_results_hash: '',
      evidence_hash: '',
      proposer_address: addressOf(builder?.identity ?? ''),
    };
  }

  async commit(committed: CommittedBlock): Promise<Json> {
    return commitOf(committed, await this.epochOf(committed), this.context.scheme);
  }

  async block(committed: CommittedBlock): Promise<Json> {
    const { block, transactions } = committed;
    const previous = await this.previous(committed);
    const noCommit = {
      height: String(block.height - 1),
      round: 0,
      block_id: parentId(block),
      signatures: [],
    };
    return {
      block_id: blockId(block.digest),
      block: {
        header: await this.header(committed, previous),
        data: { txs: Array.from(transactions, base64) },
        evidence: { evidence: [] },
        last_commit: previous === null ? noCommit : await this.commit(previous),
      },
    };
  }
}
