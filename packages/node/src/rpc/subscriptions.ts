import { setImmediate } from 'node:timers/promises';
import type { CommittedBlock } from '@consensus-engines/replica';
import { resultAt } from '../commit-waits.js';
import type { ChainView } from './chain-view.js';
import type { RpcContext } from './context.js';
import { errorText, INVALID_PARAMS, type RequestId, RpcError, SERVER_ERROR, successText } from './errors.js';
import { type EventQuery, matchesQuery, parseQuery, tagsOf } from './query.js';
import { base64, type Json, resultOf, txHash, withEvents } from './shapes.js';

/** How long events may hold the event loop before consensus gets a turn. */
const SLICE_MS = 2;
/** What a waiting block counts for besides its transactions. */
const BLOCK_OVERHEAD_BYTES = 4096;

/** One client's connection. */
export interface EventSink {
  /** Returns a promise if the client has much to read. It settles once the client has, or is gone. */
  send(text: string): Promise<void> | undefined;
}

interface Subscription extends EventQuery {
  readonly id: RequestId;
  readonly query: string;
}

interface Announced {
  readonly block: CommittedBlock;
  /** Made once for all subscribers. */
  json?: Promise<Json>;
}

interface Subscriber {
  readonly sink: EventSink;
  readonly subscriptions: Map<string, Subscription>;
  readonly backlog: Announced[];
  backlogBytes: number;
}

/**
 * Sends events at each client's own pace. What waits is blocks, not events, so a large block cannot overflow
 * a client that keeps reading.
 */
export class Subscriptions {
  readonly #subscribers = new Map<EventSink, Subscriber>();
  #sliceEndMs = 0;
  #nextSlice: Promise<void> | undefined;

  constructor(
    private readonly context: RpcContext,
    private readonly chain: ChainView,
  ) {}

  subscribe(sink: EventSink, id: RequestId, query: string): void {
    const { maxQueryLength, maxSubscribers, maxQueriesPerSubscriber } = this.context.config.rpc;
    if (query.length > maxQueryLength)
      throw new RpcError(INVALID_PARAMS, `query: it is longer than ${maxQueryLength} characters`);
    const parsed = parseQuery(query);
    let subscriber = this.#subscribers.get(sink);
    if (subscriber === undefined) {
      if (this.#subscribers.size >= maxSubscribers)
        throw new Error(`the limit of ${maxSubscribers} subscribers is reached`);
      this.#subscribers.set(
        sink,
        (subscriber = { sink, subscriptions: new Map(), backlog: [], backlogBytes: 0 }),
      );
    }
    const { subscriptions } = subscriber;
    if (subscriptions.has(query)) throw new Error('already subscribed');
    if (subscriptions.size >= maxQueriesPerSubscriber)
      throw new Error(`the limit of ${maxQueriesPerSubscriber} queries per subscriber is reached`);
    subscriptions.set(query, { ...parsed, id, query });
  }

  unsubscribe(sink: EventSink, query: string): void {
    const subscriptions = this.#subscribers.get(sink)?.subscriptions;
    if (!subscriptions?.delete(query)) throw new Error('subscription not found');
    if (subscriptions.size === 0) this.remove(sink);
  }

  remove(sink: EventSink): void {
    const subscriber = this.#subscribers.get(sink);
    subscriber?.subscriptions.clear();
    subscriber?.backlog.splice(0);
    this.#subscribers.delete(sink);
  }

  committed(block: CommittedBlock): void {
    const announced: Announced = { block };
    for (const subscriber of this.#subscribers.values()) {
      if (subscriber.backlogBytes > this.context.config.rpc.maxUnreadSize) {
        this.#cancel(subscriber, 'the client does not read fast enough');
        continue;
      }
      subscriber.backlogBytes += sizeOf(block);
      if (subscriber.backlog.push(announced) > 1) continue;
      this.#drain(subscriber).catch((error: unknown) => this.#cancel(subscriber, (error as Error).message));
    }
  }

  cancelAll(reason: string): void {
    for (const subscriber of this.#subscribers.values()) this.#cancel(subscriber, reason);
  }

  #cancel({ sink, subscriptions }: Subscriber, reason: string): void {
    if (subscriptions.size === 0) return;
    const error = new RpcError(SERVER_ERROR, `subscription was canceled (reason: ${reason})`);
    for (const { id } of subscriptions.values()) void sink.send(errorText(id, error));
    this.remove(sink);
  }

  async #drain(subscriber: Subscriber): Promise<void> {
    const { backlog } = subscriber;
    await this.#yieldTurn();
    for (let announced = backlog[0]; announced !== undefined; announced = backlog[0]) {
      await this.#sendBlock(subscriber, announced);
      await this.#sendTransactions(subscriber, announced.block);
      backlog.shift();
      subscriber.backlogBytes -= sizeOf(announced.block);
    }
  }

  async #sendBlock({ sink, subscriptions }: Subscriber, announced: Announced): Promise<void> {
    const events = tagsOf({ 'tm.event': ['NewBlock'] }, announced.block.events);
    for (const subscription of subscriptions.values()) {
      if (!matchesQuery(subscription, events)) continue;
      const { id, query } = subscription;
      const value = await (announced.json ??= this.chain.block(announced.block));
      if (performance.now() > this.#sliceEndMs) await this.#yieldTurn();
      if (!subscriptions.has(query)) continue;
      await sink.send(successText(id, { query, data: { type: 'tendermint/event/NewBlock', value }, events }));
    }
  }

  async #sendTransactions({ sink, subscriptions }: Subscriber, block: CommittedBlock): Promise<void> {
    if (![...subscriptions.values()].some(({ event }) => event === 'Tx')) return;
    const height = String(block.block.height);
    for (const [index, txId] of block.transactions.ids.entries()) {
      if (performance.now() > this.#sliceEndMs) await this.#yieldTurn();
      if (subscriptions.size === 0) return;
      const transaction = block.transactions.at(index);
      const result = withEvents(resultAt(block, index), transaction, this.context.app);
      const events = tagsOf(
        { 'tm.event': ['Tx'], 'tx.hash': [txHash(txId)], 'tx.height': [height] },
        result.events ?? [],
      );
      for (const subscription of subscriptions.values()) {
        if (!matchesQuery(subscription, events)) continue;
        const value = { TxResult: { height, index, tx: base64(transaction), result: resultOf(result) } };
        const { id, query } = subscription;
        const reading = sink.send(
          successText(id, { query, data: { type: 'tendermint/event/Tx', value }, events }),
        );
        if (reading !== undefined) await reading;
      }
    }
  }

  #yieldTurn(): Promise<void> {
    return (this.#nextSlice ??= setImmediate().then(() => {
      this.#nextSlice = undefined;
      this.#sliceEndMs = performance.now() + SLICE_MS;
    }));
  }
}

function sizeOf(block: CommittedBlock): number {
  return block.transactions.bytes.length + BLOCK_OVERHEAD_BYTES;
}
