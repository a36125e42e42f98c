import { setImmediate } from 'node:timers/promises';
import type { EpochConfig } from '@consensus-engines/core';
import type { CommittedBlock } from '@consensus-engines/replica';
import { resultAt } from '../commit-waits.js';
import type { ChainView } from './chain-view.js';
import type { RpcContext } from './context.js';
import { flag, hash, integer, method, type Method, optional } from './params.js';
import {
  base64,
  blockId,
  eventsOf,
  type Json,
  keysOf,
  resultOf,
  upperHex,
  votersOf,
  withEvents,
} from './shapes.js';

const MAX_BLOCK_METAS = 20;
const [DEFAULT_PAGE_SIZE, MAX_PAGE_SIZE] = [30, 100];
const MAX_WAITING_READS = 2000;

/** The methods that read stored blocks. */
export function chainMethods(context: RpcContext, chain: ChainView): Record<string, Method> {
  const { store, replica, scheme, app } = context;
  const height = optional(integer);
  const resultIn = (block: CommittedBlock, position: number): Json =>
    resultOf(withEvents(resultAt(block, position), block.transactions.at(position), app));

  const validatorUpdates = (before: EpochConfig, after: EpochConfig): Json[] => {
    const old = new Map(before.members.map((member) => [member.identity, member]));
    const staying = new Set(after.members.map((member) => member.identity));
    const removed = votersOf(before).filter((member) => !staying.has(member.identity));
    const changed = after.members.filter(
      ({ identity, weight }) => weight !== (old.get(identity)?.weight ?? 0),
    );
    return [...changed, ...removed.map((member) => ({ ...member, weight: 0 }))].map((member) => ({
      ...keysOf(member, scheme),
      power: String(member.weight),
    }));
  };

  return oneAtATime({
    block: method({ height }, async (params) => chain.block(await chain.at(params.height))),

    block_by_hash: method({ hash }, async (params) => {
      const block = await store.findBlock(params.hash);
      return block !== null && chain.isVisible(block)
        ? chain.block(block)
        : { block_id: blockId(null), block: null };
    }),

    blockchain: method({ minHeight: height, maxHeight: height }, async ({ minHeight, maxHeight }) => {
      if ((minHeight ?? 0) < 0 || (maxHeight ?? 0) < 0)
        throw new Error('heights must be greater than 0, or 0 for no bound');
      const { tip, firstHeight } = replica.status();
      const last = Math.min(maxHeight || tip.height, tip.height);
      const first = Math.max(minHeight ?? 0, firstHeight, last - MAX_BLOCK_METAS + 1);
      const metas: Json[] = [];
      for (let block = await store.block(last); block !== null && block.block.height >= first;) {
        const previous = await chain.previous(block);
        metas.push({
          block_id: blockId(block.block.digest),
          block_size: String(block.transactions.bytes.length),
          header: await chain.header(block, previous),
          num_txs: String(block.transactions.count),
        });
        block = previous;
      }
      return { last_height: String(tip.height), block_metas: metas };
    }),

    block_results: method({ height }, async (params) => {
      const block = await chain.at(params.height);
      return {
        height: String(block.block.height),
        txs_results: Array.from({ length: block.transactions.count }, (_, position) =>
          resultIn(block, position),
        ),
        finalize_block_events: eventsOf(block.events),
        validator_updates:
          block.nextEpoch === null ? [] : validatorUpdates(await chain.epochOf(block), block.nextEpoch),
        app_hash: base64(block.appHash),
      };
    }),

    commit: method({ height }, async (params) => {
      const canonical = chain.committedHeight(params.height) < replica.status().tip.height;
      const block = await chain.at(params.height);
      const header = await chain.header(block, await chain.previous(block));
      return { signed_header: { header, commit: await chain.commit(block) }, canonical };
    }),

    validators: method({ height, page: optional(integer), per_page: optional(integer) }, async (params) => {
      // The current epoch governs the next block, even on a chain that has none yet.
      const { tip, epoch } = replica.status();
      const blockHeight = params.height ?? Math.max(1, tip.height);
      const voters = votersOf(
        blockHeight === tip.height + 1 ? epoch.config : await chain.epochOf(await chain.at(blockHeight)),
      );
      const size =
        (params.per_page ?? 0) < 1 ? DEFAULT_PAGE_SIZE : Math.min(params.per_page ?? 0, MAX_PAGE_SIZE);
      const [page, pages] = [params.page ?? 1, Math.ceil(voters.length / size)];
      if (page < 1 || page > pages)
        throw new Error(`page should be within [1, ${pages}] range, given ${page}`);
      const validators = voters
        .slice((page - 1) * size, page * size)
        .map((member) => ({ ...keysOf(member, scheme), voting_power: String(member.weight) }));
      return {
        block_height: String(blockHeight),
        validators,
        count: String(validators.length),
        total: String(voters.length),
      };
    }),

    tx: method({ hash, prove: optional(flag) }, async (params) => {
      if (!context.config.txIndex)
        throw new Error('transaction indexing is disabled. Set txIndex in config/config.json');
      const found = await store.findTransaction(params.hash.toString('latin1'));
      if (found === null || !chain.isVisible(found.block))
        throw new Error(`tx (${upperHex(params.hash)}) not found`);
      const { block, position } = found;
      return {
        hash: upperHex(params.hash),
        height: String(block.block.height),
        index: position,
        tx: base64(block.transactions.at(position)),
        tx_result: resultIn(block, position),
      };
    }),
  });
}

/** However many clients read, consensus gets a turn after each, and one answer is being built at a time. */
function oneAtATime(methods: Record<string, Method>): Record<string, Method> {
  let last: Promise<unknown> = Promise.resolve();
  let waiting = 0;
  const queued =
    (run: Method): Method =>
    (params, encoding) => {
      if (waiting >= MAX_WAITING_READS)
        throw new Error(`the node is busy with ${waiting} reads. Ask again shortly`);
      waiting += 1;
      const result = last.then(() => run(params, encoding));
      last = Promise.allSettled([result])
        .then(() => setImmediate())
        .then(() => (waiting -= 1));
      return result;
    };
  return Object.fromEntries(Object.entries(methods).map(([name, run]) => [name, queued(run)]));
}
