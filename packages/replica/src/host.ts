import type { Block, FinalityProof, Member, Payload } from '@consensus-engines/core';
import { Allowance } from './allowance.js';
import { BatchLayer } from './batch-layer.js';
import { BlockSync } from './block-sync.js';
import { Chain } from './chain.js';
import { ChainState } from './chain-state.js';
import { CheckpointStore } from './checkpoint-store.js';
import { Checkpoints } from './checkpoints.js';
import type { PeerId } from './driver.js';
import { EarlyMessages } from './early-messages.js';
import { EngineHost, type EngineServices } from './engine-host.js';
import type { Envelope } from './envelope.js';
import { EvidencePool } from './evidence-pool.js';
import { maxPacketBytes } from './genesis.js';
import { Intake } from './intake.js';
import { Journal } from './journal.js';
import { Mempool } from './mempool.js';
import type { Packet } from './packet.js';
import { PeerServer } from './peer-server.js';
import { PendingBlocks } from './pending-blocks.js';
import { messageOf, type Runtime } from './runtime.js';
import { ShardedPool } from './sharded-pool.js';
import { SnapshotSync } from './snapshot-sync.js';
import type { ReplicaStatus } from './status.js';
import type { CommittedBlock } from './stored-block.js';
import type { Task } from './task.js';
import { ThresholdSigner } from './threshold-signer.js';
import { votingIndex } from './voting-index.js';

/** With this many final blocks unexecuted, the engine's messages are dropped. Sync and resends make up for them. */
const MAX_BACKLOG_BLOCKS = 512;
const MAX_BACKLOG_BYTES = 64 * 1024 * 1024;

/** Joins the parts of a replica, and starts a fresh engine for each epoch. */
export class Host {
  readonly chain: Chain;
  readonly intake: Intake;
  readonly evidence: EvidencePool;
  readonly sync: BlockSync;
  readonly threshold: ThresholdSigner | null;
  readonly #batches: BatchLayer | null;
  readonly #state: ChainState;
  readonly #pool = new Mempool();
  readonly #journal: Journal;
  readonly #checkpoints: Checkpoints;
  readonly #snapshotSync: SnapshotSync;
  readonly #server: PeerServer;
  readonly #early: EarlyMessages;
  readonly #maxPacketBytes: number;
  #pending: PendingBlocks | null = null;
  #engine: EngineHost | null = null;
  #lastLeaderFailure: ReplicaStatus['lastLeaderFailure'] = null;
  #peersKey = '';
  #isFetchingSnapshot = false;
  #hasWarnedOfPruning = false;

  constructor(private readonly runtime: Runtime) {
    const state = (this.#state = new ChainState(runtime.options));
    const allowance = new Allowance(runtime);
    const snapshots = new CheckpointStore(runtime.store);
    this.#maxPacketBytes = maxPacketBytes(runtime.genesis);
    this.#early = new EarlyMessages(this.#maxPacketBytes);
    this.#journal = new Journal(runtime);
    const { batches, threshold } = runtime.genesis;
    const shards = batches && {
      pool: new ShardedPool(),
      route: (payload: Payload, executed: number) => this.#batches?.route(payload, executed),
    };
    this.intake = new Intake(runtime, state, this.#pool, shards, () => {
      this.#engine?.onPoolChanged();
      this.#batches?.onPoolChanged();
    });
    this.#batches = shards && new BatchLayer(runtime, state, this.intake, shards.pool, () => this.#sources());
    this.threshold = threshold && new ThresholdSigner(runtime, state, allowance, threshold);
    this.evidence = new EvidencePool(runtime, state, this.intake);
    this.#checkpoints = new Checkpoints(runtime, state, snapshots, allowance, () => {
      this.#announcePeers();
      runtime.spawn(chain.prune());
    });
    const chain = (this.chain = new Chain(runtime, state, this.#checkpoints, snapshots, {
      prepare: (block, offered) => this.#prepare(block, offered),
      finalized: (block, proof, by) => this.#onFinalized(block, proof, by),
      admitted: (payloads, evidence) => {
        this.intake.onAdmitted(payloads);
        for (const held of evidence) this.evidence.hold(held);
      },
      committed: (block) => this.#onCommitted(block),
      restored: (from) => this.#onRestored(from),
    }));
    this.sync = new BlockSync(runtime, state, {
      finalTip: () => chain.finalTip.header,
      backlog: () => ({ count: chain.backlogCount, bytes: chain.backlogBytes }),
      isFollower: () => this.#engine === null,
      sources: () => this.#sources(),
      finalize: (block, proof, offered) => chain.finalize({ blocks: [block], proof }, 'sync', offered),
      onPruned: () => this.#onPruned(),
    });
    this.#snapshotSync = new SnapshotSync(runtime, state, () => this.#sources());
    const served = {
      heights: () => ({ first: chain.firstHeight, last: chain.executor.tip.header.height }),
      openBatch: (shard: number, digest: string) => this.#batches?.find(shard, digest),
      unfinalized: (digest: string) => this.#pending?.get(digest) ?? this.#journal.keptBlock(digest),
    };
    this.#server = new PeerServer(runtime, served, snapshots, allowance);
  }

  *recover(): Task {
    yield* this.chain.recover();
    yield* this.#journal.load(this.#state.epoch.number);
    this.#journal.stored(this.#state.height);
    if (this.#batches !== null) yield* this.#batches.recover();
  }

  begin(): void {
    this.#startEpoch([]);
    this.#checkpoints.resume();
    const { joinBySnapshot, app } = this.runtime.options;
    if (joinBySnapshot === true && app.restore && this.#state.height === 0) {
      this.runtime.spawn(this.#fetchSnapshot());
    } else {
      this.sync.resume();
    }
  }

  status(): ReplicaStatus {
    const { tip } = this.chain.executor;
    return {
      tip: tip.header,
      appHash: tip.appHash,
      firstHeight: this.chain.firstHeight,
      epoch: this.#state.epoch,
      self: this.#engine?.self ?? null,
      engine: this.#engine?.status() ?? null,
      catchingUp: this.sync.isCatchingUp,
      pool: this.intake.usage,
      adminNonce: this.#state.adminNonce,
      lastLeaderFailure: this.#lastLeaderFailure,
      lastCheckpoint: this.#checkpoints.latest,
      buffered:
        (this.#pending?.size ?? 0) +
        (this.#engine?.fetcher.size ?? 0) +
        this.#early.size +
        (this.#batches?.size ?? 0),
    };
  }

  receive(from: PeerId, packet: Packet): void {
    let envelope: Envelope;
    try {
      envelope = packet.open(this.#maxPacketBytes);
    } catch (error) {
      return this.runtime.blame(from, messageOf(error));
    }
    switch (envelope.type) {
      case 'engine':
        return this.#onEnginePacket(from, envelope.epoch, packet);
      case 'transactions':
        return this.intake.onForward(from, envelope);
      case 'fetch-block':
      case 'fetch-transactions':
        return this.#server.onFetch(from, envelope);
      case 'fetched-block':
        return this.#engine?.fetcher.onBlock(envelope.block);
      case 'fetched-transactions':
        return this.#engine?.fetcher.onTransactions(envelope);
      case 'fetch-refused':
        return this.#engine?.fetcher.onRefused(from, envelope.digest);
      case 'batch':
        if (envelope.epoch === this.#state.epoch.number + 1) return this.#early.add(from, packet);
        return this.#batches?.onBatch(from, envelope);
      case 'fetch-batch':
        return this.#server.onBatchRequest(from, envelope);
      case 'fetched-batch':
        return this.#batches?.assembler.offer(envelope.payload);
      case 'threshold':
        return this.threshold?.onMessage(from, envelope);
      case 'sync-request':
        return this.#server.onSyncRequest(from, envelope);
      case 'sync-response':
        return this.sync.onResponse(from, envelope);
      case 'checkpoint':
        return this.#checkpoints.onMessage(from, envelope);
      case 'snapshot-request':
        return this.#server.onSnapshotRequest(from, envelope);
      case 'chunk-request':
        return this.#server.onChunkRequest(from, envelope);
      case 'snapshot-offer':
      case 'chunk':
        return this.#snapshotSync.onAnswer(from, envelope);
    }
  }

  #onEnginePacket(from: PeerId, epoch: number, packet: Packet): void {
    const current = this.#state.epoch.number;
    if (epoch === current) {
      const { backlogCount } = this.chain;
      const isSwamped =
        backlogCount > 8 &&
        (backlogCount > MAX_BACKLOG_BLOCKS || this.chain.backlogBytes > MAX_BACKLOG_BYTES);
      if (!isSwamped) this.#engine?.onPacket(from, packet);
    } else if (epoch > current) {
      if (epoch === current + 1) this.#early.add(from, packet);
      this.sync.hint(from, this.chain.finalTip.header.height + 1);
    }
  }

  *#prepare(block: Block, offered: readonly Payload[] | null): Task<Payload[] | null> {
    // The proof may hold our own vote, and a stored block is served to others.
    if (offered === null) yield* this.#journal.signaturesSynced();
    return this.#batches === null ? [] : yield* this.#batches.gather(block, offered ?? [], offered !== null);
  }

  /** `ordered` holds the batches of the block that ended the last epoch. */
  #startEpoch(ordered: readonly Payload[]): void {
    const { runtime, chain } = this;
    const { epoch, anchor } = this.#state;
    const { key, identity } = runtime.options;
    const definition = runtime.engineNamed(epoch.config.engine);
    this.#engine?.close();
    this.#engine = null;
    this.#pending?.close();
    this.#journal.enterEpoch(epoch.number);
    const pending = (this.#pending = new PendingBlocks(
      runtime,
      this.#state,
      chain.executor.tip.header,
      (digest, verdict) => this.#engine?.deliver({ type: 'verified', digest, verdict }),
    ));
    for (const decision of this.#journal.decisions) chain.finalize(decision, 'engine');

    const self = votingIndex(epoch, runtime.options);
    if (self === null && key !== null && epoch.voters.some((voter) => voter.identity === identity)) {
      runtime.listener.warning?.(
        `Epoch ${epoch.number} names another voting key for this node, so it only watches. Install that key to vote.`,
      );
    }
    this.#announcePeers();
    runtime.listener.epochStarted?.({ epoch, definition, anchor, self });
    if (self !== null && key !== null) {
      const { header, proof } = chain.finalTip;
      this.#engine = new EngineHost(this.#engineServices(pending), definition, self, key);
      this.#engine.start(header, header.height === anchor.height ? null : proof);
    }
    this.#batches?.startEpoch(self, ordered);
    for (const { from, packet } of this.#early.takeAll()) this.receive(from, packet);
  }

  #engineServices(pending: PendingBlocks): EngineServices {
    const { runtime, chain, intake } = this;
    return {
      runtime,
      intake,
      pending,
      state: this.#state,
      pool: this.#pool,
      journal: this.#journal,
      backlog: () => chain.backlogCount,
      finalize: (decision) => {
        chain.finalize(decision, 'engine');
        this.#journal.decide(decision);
        this.#journal.stored(chain.executor.tip.header.height);
      },
      hintSync: (peer, height) => this.sync.hint(peer, height),
      reportEvidence: (evidence) => this.evidence.report(evidence),
      leaderFailed: (leader, reason) => {
        this.#lastLeaderFailure = { leader, reason, height: chain.finalTip.header.height + 1 };
        runtime.listener.leaderFailed?.(leader, reason);
      },
    };
  }

  #onFinalized(block: Block, proof: FinalityProof, by: 'engine' | 'sync'): void {
    this.runtime.listener.finalized?.(block, proof, by);
    // A synced block may rest on others that are not durable yet. The engine must not act above it until they are.
    if (by === 'engine') this.#pending?.accept(block);
  }

  #onCommitted(committed: CommittedBlock): void {
    const { block, proof, nextEpoch } = committed;
    this.#journal.stored(block.height);
    this.runtime.listener.committed?.(committed);
    this.#server.onCommitted(committed);
    this.threshold?.onCommitted(committed);
    this.intake.recheck();
    if (nextEpoch === null) {
      this.#pending?.accept(block);
      this.#pending?.executed(block.header);
      this.#engine?.onCommitted(block.header, proof);
      this.#batches?.onCommitted(committed.batches);
    } else {
      this.#startEpoch(committed.batches);
    }
    this.sync.advance();
  }

  #onRestored(from: number): void {
    const { height } = this.chain.executor.tip.header;
    this.#journal.stored(height);
    this.runtime.listener.snapshotRestored?.(height);
    this.#batches?.assembler.abandon();
    this.#startEpoch([]);
    this.intake.onSnapshotRestored(from);
  }

  #onPruned(): void {
    const { joinBySnapshot, retainBlocks, app } = this.runtime.options;
    if (app.restore && (joinBySnapshot === true || retainBlocks !== undefined)) {
      if (!this.#isFetchingSnapshot) this.runtime.spawn(this.#fetchSnapshot());
    } else if (!this.#hasWarnedOfPruning) {
      this.#hasWarnedOfPruning = true;
      this.runtime.listener.warning?.(
        'A peer has pruned the blocks that this node needs. If all have, set joinBySnapshot in its config.',
      );
    }
  }

  *#fetchSnapshot(): Task {
    this.#isFetchingSnapshot = true;
    this.sync.suspend();
    const fetched = yield* this.#snapshotSync.fetch();
    if (fetched !== null) yield* this.chain.install(fetched);
    this.#isFetchingSnapshot = false;
    this.sync.resume();
  }

  /** Seeds, validators, and departed validators that still serve. */
  #sources(): PeerId[] {
    const { identity, seeds = [] } = this.runtime.options;
    const members = [
      ...this.#state.epoch.voters,
      ...this.#checkpoints.departedMembers().filter(({ weight }) => weight > 0),
    ];
    return [...new Set([...seeds, ...members.map((member) => member.identity)])].filter(
      (peer) => peer !== identity,
    );
  }

  #announcePeers(): void {
    const members = [...this.#checkpoints.departedMembers(), ...this.#state.epoch.config.members];
    const peers: Member[] = [...new Map(members.map((member) => [member.identity, member])).values()];
    const key = peers
      .map(({ identity, address }) => identity + address)
      .sort()
      .join();
    if (key !== this.#peersKey) this.runtime.listener.peersChanged?.(peers);
    this.#peersKey = key;
  }
}
