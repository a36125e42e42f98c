import { type ConsensusError, Payload, type Query, type QueryResult } from '@consensus-engines/core';
import { schemeNamed, type SignatureScheme } from '@consensus-engines/crypto';
import { InputError } from '@consensus-engines/formats';
import {
  type Genesis,
  maxPacketBytes,
  Packet,
  Replica,
  type ReplicaListener,
  type ReplicaStatus,
  type StoredBlock,
  type Submission,
} from '@consensus-engines/replica';
import { genesisHeader } from '@consensus-engines/replica/internal';
import { type Logger, pino } from 'pino';
import { parsePeer } from './address.js';
import { RealDriver } from './driver.js';
import { Gateway } from './gateway.js';
import { type Home, homePaths, readHome } from './home.js';
import { combineListeners, loggingListener } from './listeners.js';
import { Metrics } from './metrics.js';
import type {
  CommitReceipt,
  LinkShaping,
  NodeOptions,
  PeerStatus,
  RunningNode,
  SentTotals,
} from './options.js';
import { Network } from './peers/network.js';
import { RpcServer } from './rpc/server.js';
import { dataPaths } from './storage/data-folder.js';
import { Store } from './storage/store.js';
import { VoteLog } from './storage/vote-log.js';

/** Joins a replica to its disk, its peers and its clients, and takes them all down together. */
export class Node implements RunningNode {
  readonly identity: string;
  readonly genesis: Genesis;
  readonly stopped: Promise<Error | null>;
  rpcUrl: string | null = null;
  peerAddress: string | null = null;
  readonly #log: Logger;
  readonly #metrics = new Metrics();
  readonly #network: Network;
  readonly #driver: RealDriver;
  readonly #replica: Replica;
  readonly #gateway: Gateway;
  readonly #rpc: RpcServer;
  readonly #started = deferred<null>();
  readonly #ended = deferred<Error | null>();
  #isEnding = false;

  static async start(options: NodeOptions): Promise<Node> {
    const home = readHome(options.home, options.scheme);
    const scheme = checkedScheme(home, options);
    const { data } = homePaths(options.home);
    let node: Node | undefined;
    const failed = (error: unknown): void => node && node.#end(error);
    const store = await Store.open(data, home.genesis, { txIndex: home.config.txIndex, failed });
    let votes: VoteLog | undefined;
    try {
      votes = await VoteLog.open(dataPaths(data).votes);
      node = new Node(options, home, scheme, store, votes);
    } catch (error) {
      await Promise.allSettled([votes?.close(), store.close()]);
      throw error;
    }
    await node.#run(home).catch(failed);
    if (node.#isEnding) throw await node.stopped;
    return node;
  }

  private constructor(
    options: NodeOptions,
    home: Home,
    scheme: SignatureScheme,
    private readonly store: Store,
    private readonly votes: VoteLog,
  ) {
    const { config, genesis, identity } = home;
    const key = options.watchOnly ? null : home.votingKey;
    const configured = config.p2p.peers.flatMap((peer) => parsePeer(peer) ?? []);
    this.identity = identity;
    this.genesis = genesis;
    this.#log = pino(
      { level: options.log?.level ?? config.logLevel, base: { node: config.moniker } },
      options.log?.to ?? process.stderr,
    );
    this.#network = new Network({
      identityKey: home.identityKey,
      genesisHash: genesisHeader(genesis).digest,
      moniker: config.moniker,
      maxFrameBytes: maxPacketBytes(genesis),
      configured,
      log: this.#log,
      connected: (peer) => this.#replica.connected(peer),
      received: (peer, bytes) => this.#replica.receive(peer, Packet.fromWire(bytes)),
    });
    this.#network.shape(options.links ?? null);
    this.#driver = new RealDriver(this.#network, votes, store, this.#metrics);
    this.#replica = new Replica({
      genesis,
      scheme,
      identity,
      key,
      engines: options.engines.map(
        (engine) => options.wrapEngine?.(engine, { identity, key, scheme, genesis }) ?? engine,
      ),
      app: options.app,
      driver: this.#driver,
      listener: combineListeners(this.#listener(), loggingListener(this.#log), options.listener ?? {}),
      leaders: options.leaders,
      seeds: configured.map((peer) => peer.identity),
      poolLimits: {
        ...(config.mempool.maxSize !== undefined && { maxBytes: config.mempool.maxSize }),
        ...(config.mempool.maxTransactions !== undefined && {
          maxTransactions: config.mempool.maxTransactions,
        }),
      },
      retainBlocks: config.retainBlocks ?? undefined,
      joinBySnapshot: config.joinBySnapshot,
      trustedCheckpoint: config.trustedCheckpoint ?? undefined,
      thresholdShares: options.watchOnly ? [] : home.thresholdShares,
    });
    this.#gateway = new Gateway(this.#replica, genesis, config.rpc, this.#metrics);
    this.#rpc = new RpcServer({
      identity,
      genesis,
      config,
      scheme,
      store,
      app: options.app,
      replica: this.#replica,
      gateway: this.#gateway,
      metrics: this.#metrics,
      peers: () => this.peers(),
      peerAddress: () => this.peerAddress,
    });
    this.stopped = this.#ended.promise.then((cause) => this.#release(cause));
  }

  status(): ReplicaStatus {
    return this.#replica.status();
  }

  peers(): PeerStatus[] {
    return this.#network.peers();
  }

  sent(): SentTotals[] {
    return this.#network.sent();
  }

  submit(transactions: Payload | readonly Uint8Array[]): Submission {
    return this.#gateway.submit(transactions instanceof Payload ? transactions : Payload.of(transactions));
  }

  commit(transaction: Uint8Array): Promise<CommitReceipt> {
    return this.#gateway.commit(transaction);
  }

  query(query: Query): Promise<QueryResult & { readonly height: number }> {
    return this.#gateway.query(query);
  }

  block(height: number): Promise<StoredBlock | null> {
    return this.store.block(height);
  }

  setLinks(shaping: LinkShaping | null): void {
    this.#network.shape(shaping);
  }

  setClockSkew(skewMs: number): void {
    this.#driver.skewMs = skewMs;
  }

  async stop(): Promise<void> {
    this.#end(null);
    await this.stopped;
  }

  /** The ports come first, so that one in use is reported before a long replay. */
  async #run({ config }: Home): Promise<void> {
    if (config.p2p.listen !== null) this.peerAddress = await this.#network.listen(config.p2p.listen);
    if (config.rpc.listen !== null) this.rpcUrl = `http://${await this.#rpc.listen(config.rpc.listen)}`;
    this.#replica.start();
    await Promise.race([this.#started.promise, this.#ended.promise]);
    if (this.#isEnding) return;
    const { tip, appHash, epoch } = this.status();
    await Promise.all([
      this.store.saveEpoch(epoch.config),
      tip.height === 0 && this.store.saveInitialAppHash(appHash),
    ]);
    if (this.#isEnding) return;
    this.#metrics.watch(() => this.status(), this.#network);
    this.#gateway.open();
    this.#log.info(
      { identity: this.identity, height: tip.height, rpc: this.rpcUrl, p2p: this.peerAddress },
      'node started',
    );
  }

  #listener(): ReplicaListener {
    return {
      started: () => this.#started.resolve(null),
      halted: (error) => this.#end(error),
      peersChanged: (members) =>
        void this.#started.promise.then(() => this.#isEnding || this.#network.setMembers(members)),
      peerMisbehaved: (peer, reason) => this.#network.ban(peer, reason),
      leaderFailed: (leader, reason) => this.#metrics.leaderFailed(leader, reason),
      // No stored block names the epoch that a snapshot starts in.
      snapshotRestored: () =>
        void this.#started.promise
          .then(() => this.store.saveEpoch(this.status().epoch.config))
          .catch((error: unknown) => this.#end(error)),
      committed: (block) => {
        this.#gateway.waits.committed(block);
        this.#metrics.committed(block);
        this.#rpc.committed(block);
      },
      dropped: (ids, reason) => {
        this.#gateway.waits.dropped(ids, reason);
        this.#metrics.forget(ids);
      },
    };
  }

  #end(cause: unknown): void {
    if (this.#isEnding) return;
    this.#isEnding = true;
    this.#replica.stop();
    this.#gateway.close();
    this.#ended.resolve(cause === null || cause instanceof Error ? cause : new Error(String(cause)));
  }

  async #release(cause: Error | null): Promise<Error | null> {
    this.#metrics.close();
    await Promise.allSettled([this.#network.close(), this.#rpc.close(), this.votes.close()]);
    // Last, as it holds the lock on the home.
    await Promise.allSettled([this.store.close()]);
    if (cause === null) this.#log.info('node stopped');
    else this.#log.error({ code: (cause as ConsensusError).code }, cause.message);
    return cause;
  }
}

function checkedScheme({ genesis }: Home, options: NodeOptions): SignatureScheme {
  const scheme = options.scheme ?? schemeNamed(genesis.scheme);
  const paths = homePaths(options.home);
  if (scheme.insecure) {
    throw new InputError(
      'INSECURE_SCHEME',
      `Anyone can forge signatures of the scheme ${scheme.name}, which is for simulations. Make a network with another, such as ed25519.`,
    );
  }
  if (scheme.name !== genesis.scheme.toLowerCase()) {
    throw new InputError(
      'WRONG_SCHEME',
      `${paths.genesis} names the scheme ${genesis.scheme}, but the node was given ${scheme.name}. Pass that scheme.`,
    );
  }
  return scheme;
}

function deferred<T>(): { readonly promise: Promise<T>; resolve(value: T): void } {
  let resolve: (value: T) => void = () => undefined;
  const promise = new Promise<T>((settle) => (resolve = settle));
  return { promise, resolve };
}
