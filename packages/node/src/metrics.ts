import type { Payload, TxId } from '@consensus-engines/core';
import type { CommittedBlock, PeerId, ReplicaStatus, Submission } from '@consensus-engines/replica';
import { Counter, Gauge, Histogram, Registry } from 'prom-client';
import type { Network } from './peers/network.js';

const SECONDS = [0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10];
const LAG_INTERVAL_MS = 250;
/** Commit latency is sampled, since timing every transaction would cost as much as committing it. */
const MAX_TIMED_TRANSACTIONS = 64;

/** A node's Prometheus metrics. Whatever can be read off the node is read only when scraped. */
export class Metrics {
  readonly #registry = new Registry();
  readonly #blocks = this.#counter('consensus_blocks_total', 'Blocks committed since the node started.');
  readonly #transactions = this.#counter(
    'consensus_transactions_total',
    'Transactions committed since the node started.',
  );
  readonly #submissions = this.#counter(
    'consensus_submitted_transactions_total',
    'Transactions that clients offered.',
    'outcome',
  );
  readonly #leaderChanges = this.#counter(
    'consensus_leader_changes_total',
    'Leaders that this node gave up on.',
    'reason',
  );
  readonly #missedTurns = this.#counter(
    'consensus_missed_leader_turns_total',
    'Turns that a leader missed, as this node saw it. This is not evidence.',
    'validator',
  );
  readonly #commitLatency = this.#histogram(
    'consensus_commit_latency_seconds',
    'From accepting a transaction to committing it, sampled.',
  );
  readonly #diskSync = this.#histogram('consensus_disk_sync_seconds', 'Time to write and sync.', 'file');
  readonly #lag = this.#histogram('consensus_event_loop_lag_seconds', 'How late a periodic timer fires.');
  readonly #catchUp = this.#counter(
    'consensus_block_sync_seconds_total',
    'Time spent catching up by block sync.',
  );
  readonly #timed = new Map<TxId, number>();
  #sampler: NodeJS.Timeout | undefined;

  get contentType(): string {
    return this.#registry.contentType;
  }

  /** Call it once the replica has started. */
  watch(status: () => ReplicaStatus, network: Network): void {
    this.#gauge('consensus_height', 'The last committed height.', () => status().tip.height);
    this.#gauge(
      'consensus_round',
      'The round that the engine is in, or 0 on a node that follows.',
      () => status().engine?.round ?? 0,
    );
    this.#gauge('consensus_epoch', 'The current epoch.', () => status().epoch.number);
    this.#gauge(
      'consensus_validators',
      'Validators in the current epoch.',
      () => status().epoch.voters.length,
    );
    this.#gauge('consensus_catching_up', '1 while the node is behind and syncing.', () =>
      Number(status().catchingUp),
    );
    this.#gauge('consensus_mempool_transactions', 'Transactions in the pool.', () => status().pool.count);
    this.#gauge('consensus_mempool_bytes', 'Bytes of transactions in the pool.', () => status().pool.bytes);
    this.#gauge(
      'consensus_peers',
      'Peers that have a link.',
      () => network.peers().filter((peer) => peer.connected).length,
    );
    this.#gauge('process_resident_memory_bytes', 'Resident memory.', () => process.memoryUsage.rss());
    this.#total(
      'process_cpu_seconds_total',
      'User and system CPU time.',
      () => (process.cpuUsage().user + process.cpuUsage().system) / 1e6,
    );
    this.#total(
      'consensus_received_bytes_total',
      'Bytes received from peers.',
      () => network.totals.receivedBytes,
    );
    this.#total(
      'consensus_dropped_messages_total',
      'Messages dropped as the queue to a slow peer was full.',
      () => network.totals.droppedPackets,
    );
    this.#total(
      'consensus_refused_connections_total',
      'Connections to the peer port without a known key.',
      () => network.totals.refusedConnections,
    );
    for (const unit of ['bytes', 'messages'] as const) {
      new Counter({
        name: `consensus_sent_${unit}_total`,
        help: `The ${unit} sent to peers, by kind of message.`,
        labelNames: ['kind'],
        registers: [this.#registry],
        collect(): void {
          this.reset();
          for (const totals of network.sent()) this.inc({ kind: totals.kind }, totals[unit]);
        },
      });
    }
    let lastMs = performance.now();
    this.#sampler = setInterval(() => {
      const elapsedMs = performance.now() - lastMs;
      lastMs += elapsedMs;
      this.#lag.observe(Math.max(0, elapsedMs - LAG_INTERVAL_MS) / 1000);
      if (status().catchingUp) this.#catchUp.inc(elapsedMs / 1000);
    }, LAG_INTERVAL_MS);
  }

  submitted(payload: Payload, submission: Submission): void {
    if (submission.status !== 'taken')
      return this.#submissions.inc({ outcome: submission.status }, payload.count);
    const { accepted, rejected } = submission;
    this.#submissions.inc({ outcome: 'accepted' }, accepted);
    if (rejected.length > 0) this.#submissions.inc({ outcome: 'rejected' }, rejected.length);
    const id = rejected.length === 0 ? payload.ids.at(-1) : undefined;
    if (id !== undefined && this.#timed.size < MAX_TIMED_TRANSACTIONS) this.#timed.set(id, performance.now());
  }

  committed({ transactions, hostResults }: CommittedBlock): void {
    this.#blocks.inc();
    this.#transactions.inc(transactions.count);
    this.forget(hostResults.map(({ hash }) => Buffer.from(hash, 'hex').toString('latin1')));
    for (const id of this.#timed.size > 0 ? transactions.ids : []) {
      const sinceMs = this.#timed.get(id);
      if (sinceMs === undefined) continue;
      this.#timed.delete(id);
      this.#commitLatency.observe((performance.now() - sinceMs) / 1000);
    }
  }

  forget(ids: readonly TxId[]): void {
    for (const id of ids) this.#timed.delete(id);
  }

  leaderFailed(leader: PeerId, reason: string): void {
    this.#leaderChanges.inc({ reason });
    this.#missedTurns.inc({ validator: leader });
  }

  async timeSync(file: 'votes' | 'blocks', write: Promise<void>): Promise<void> {
    const startMs = performance.now();
    await write;
    this.#diskSync.observe({ file }, (performance.now() - startMs) / 1000);
  }

  text(): Promise<string> {
    return this.#registry.metrics();
  }

  close(): void {
    clearInterval(this.#sampler);
  }

  #counter(name: string, help: string, ...labelNames: string[]): Counter {
    return new Counter({ name, help, labelNames, registers: [this.#registry] });
  }

  #histogram(name: string, help: string, ...labelNames: string[]): Histogram {
    return new Histogram({ name, help, labelNames, buckets: SECONDS, registers: [this.#registry] });
  }

  #gauge(name: string, help: string, read: () => number): void {
    const gauge: Gauge = new Gauge({
      name,
      help,
      registers: [this.#registry],
      collect: () => gauge.set(read()),
    });
  }

  #total(name: string, help: string, read: () => number): void {
    new Counter({
      name,
      help,
      registers: [this.#registry],
      collect(): void {
        this.reset();
        this.inc(read());
      },
    });
  }
}
