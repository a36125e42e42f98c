import {
  type Block,
  ConsensusError,
  type Effect,
  type Engine,
  type EngineDefinition,
  type EngineStatus,
  type Epoch,
  type Evidence,
  type FinalityProof,
  type Header,
  invariant,
  type Statement,
  type Verified,
  type Vote,
} from '@consensus-engines/core';
import { conform, type EngineInput } from '@consensus-engines/core/internal';
import type { Signer } from '@consensus-engines/crypto';
import { z } from 'zod';
import { Builder, type BuilderHost } from './builder.js';
import type { PeerId } from './driver.js';
import { EngineTimers } from './engine-timers.js';
import { Fetcher } from './fetcher.js';
import type { Intake } from './intake.js';
import type { Decision, Journal } from './journal.js';
import { Packet } from './packet.js';
import { Alarm, messageOf } from './runtime.js';

/** The parts of the replica that an engine's effects reach. */
export interface EngineServices extends BuilderHost {
  readonly journal: Journal;
  readonly intake: Intake;
  finalize(decision: Decision): void;
  hintSync(peer: PeerId, height: number): void;
  reportEvidence(evidence: Evidence): void;
  leaderFailed(leader: PeerId, reason: string): void;
}

/** Runs one engine for one epoch: feeds it events one at a time, and carries out its effects. */
export class EngineHost {
  readonly fetcher: Fetcher;
  readonly #epoch: Epoch;
  readonly #validators: readonly PeerId[];
  readonly #indexes: ReadonlyMap<PeerId, number>;
  readonly #engine: Engine<unknown, unknown>;
  readonly #timers: EngineTimers;
  readonly #builder: Builder;
  readonly #poolReport: Alarm;
  /** Events that arose while an earlier one's effects were being carried out. */
  readonly #mailbox: EngineInput<unknown, unknown>[] = [];
  #signed: Vote[] = [];
  /** The last block that the engine knows to be final. */
  #tipHeight = 0;
  #isStepping = false;
  #isClosed = false;

  constructor(
    private readonly services: EngineServices,
    private readonly definition: EngineDefinition,
    readonly self: number,
    private readonly key: Signer,
  ) {
    const { runtime, state, pool, pending, journal } = services;
    const { baseTimeoutMs, idleIntervalMs, maxBlockBytes } = runtime.parameters;
    const epoch = (this.#epoch = state.epoch);
    this.#validators = epoch.voters.map(({ identity }) => identity);
    this.#indexes = new Map(this.#validators.map((identity, index) => [identity, index]));
    this.#timers = new EngineTimers(runtime, (name) => this.deliver({ type: 'timer', name }));
    this.#builder = new Builder(services, self, (block) => this.deliver({ type: 'built', block }));
    this.#poolReport = new Alarm(runtime, () =>
      this.deliver({
        type: 'transactions',
        count: pool.count,
        bytes: pool.bytes,
        oldest: [...pool.oldest().values()],
      }),
    );
    const findLocally = (digest: string): Block | undefined =>
      pending.get(digest) ?? journal.keptBlock(digest);
    this.fetcher = new Fetcher(runtime, pool, this.#validators, findLocally, (block) =>
      this.deliver({ type: 'fetched', block }),
    );
    this.#engine = definition.create(
      {
        epoch,
        self,
        anchor: state.anchor,
        baseTimeoutMs,
        idleIntervalMs,
        maxBlockBytes,
        leaders: runtime.options.leaders?.(epoch) ?? null,
        sign: (statement) => this.#sign(statement),
      },
      parseOptions(definition, epoch.config.options),
    );
  }

  start(tip: Header, proof: FinalityProof | null): void {
    const { journal } = this.services;
    const records = journal.records().map((record) => conform(record, this.definition.record));
    this.#tipHeight = tip.height;
    this.onPoolChanged();
    this.deliver({ type: 'start', tip, proof, records, blocks: journal.keptBlocks() });
  }

  close(): void {
    this.#isClosed = true;
    this.#timers.cancelAll();
    this.#builder.cancel();
    this.#poolReport.cancel();
    this.fetcher.prune(Infinity);
  }

  status(): EngineStatus {
    return this.#engine.status();
  }

  onPacket(peer: PeerId, packet: Packet): void {
    const from = this.#indexes.get(peer);
    if (from === undefined || from === this.self) return;
    let message: unknown;
    try {
      message = packet.engineMessage(this.definition.message);
    } catch (error) {
      return this.services.runtime.blame(peer, messageOf(error));
    }
    this.deliver({ type: 'message', from, message });
  }

  onPoolChanged(): void {
    this.#timers.setBusy(this.services.pool.count > 0);
    this.#builder.wake();
    if (this.definition.watchesTransactions === true) this.#poolReport.ensure(0);
  }

  /** A block is durable. Unless more are queued behind it, the engine hears of it now if sync brought it. */
  onCommitted(tip: Header, proof: FinalityProof): void {
    this.#builder.wake();
    if (tip.height <= this.#tipHeight || this.services.backlog() > 0) return;
    this.#tipHeight = tip.height;
    this.deliver({ type: 'decided', tip, proof });
  }

  deliver(input: EngineInput<unknown, unknown>): void {
    this.#mailbox.push(input);
    if (this.#isStepping) return;
    this.#isStepping = true;
    for (let next = this.#mailbox.shift(); next !== undefined; next = this.#mailbox.shift()) this.#step(next);
    this.#isStepping = false;
  }

  #step(input: EngineInput<unknown, unknown>): void {
    const { runtime } = this.services;
    if (this.#isClosed || runtime.isStopped) return;
    const event = Object.assign(input, { nowMs: runtime.nowMs(), wallMs: runtime.wallMs() });
    const effects = this.#engine.step(event);
    runtime.listener.engineStepped?.({ event, signed: this.#signed, effects });
    if (this.#signed.length > 0) this.#signed = [];
    for (const effect of effects) this.#carryOut(effect);
  }

  #sign<Kind extends string>(statement: Statement<Kind>): Verified<Vote<Kind>> {
    invariant(!statement.kind.startsWith('host/'), 'an engine signs no statement of the host');
    const slot = this.definition.slotOf(statement);
    if (slot !== null) this.services.journal.claimSlot(slot, statement);
    const vote = this.#epoch.signUnguarded(statement, this.self, this.key);
    this.#signed.push(vote);
    return vote;
  }

  #carryOut(effect: Effect<unknown, unknown>): void {
    const { services } = this;
    const { runtime, journal, intake } = services;
    switch (effect.type) {
      case 'send':
        return this.#send(effect.to, effect.message);
      case 'persist':
        return journal.persist(effect.record, effect.retention);
      case 'keep':
        return journal.keep(effect.block, effect.retention);
      case 'prune':
        journal.prune(effect.below);
        return this.fetcher.prune(effect.below);
      case 'setTimer':
        return this.#timers.set(effect.name, effect.afterMs, effect.afterIdle);
      case 'cancelTimer':
        return this.#timers.cancel(effect.name);
      case 'build':
        return this.#builder.start(effect.request);
      case 'cancelBuild':
        return this.#builder.cancel();
      case 'verify':
        return services.pending.verify(effect.block, effect.certified);
      case 'fetchBlock':
        return this.fetcher.fetchBlock(effect.digest, effect.from, effect.retention);
      case 'fetchTransactions':
        return this.fetcher.fetchTransactions(effect.header, effect.ids, effect.from, effect.retention);
      case 'finalize':
        this.#tipHeight = Math.max(this.#tipHeight, effect.blocks.at(-1)?.height ?? 0);
        return services.finalize({ blocks: effect.blocks, proof: effect.proof });
      case 'sync':
        return this.#peers([effect.from]).forEach((peer) => services.hintSync(peer, effect.height));
      case 'forwardTransactions':
        return effect.ids.forEach((id) =>
          intake.forwarder.sendOverdue(services.pool.payloadOf([id]), this.#peers(effect.to)),
        );
      case 'dropTransactions':
        return intake.drop(effect.ids, `the engine removed it (${effect.rule})`);
      case 'evidence':
        return services.reportEvidence(effect.evidence);
      case 'reject':
        return this.#peers([effect.from]).forEach((peer) => runtime.blame(peer, effect.reason));
      case 'leaderFailed':
        return services.leaderFailed(this.#validators[effect.leader] ?? '', effect.reason);
      case 'note':
        return;
      case 'halt':
        throw new ConsensusError(
          'ENGINE_HALTED',
          `${this.definition.name} stopped the node: ${effect.reason}`,
        );
    }
  }

  /** Disk before wire. */
  #send(to: readonly number[] | 'all', message: unknown): void {
    const packet = Packet.ofEngine(this.#epoch.number, message, this.definition.describe(message));
    const peers = to === 'all' ? this.#validators : this.#peers(to);
    this.services.journal.whenSynced(() => this.services.runtime.sendPacket(peers, packet));
  }

  #peers(to: readonly number[] | 'all'): PeerId[] {
    const indexes = to === 'all' ? this.#epoch.validators.indexes : to;
    return indexes.flatMap((index) => (index === this.self ? [] : (this.#validators[index] ?? [])));
  }
}

function parseOptions(definition: EngineDefinition, options: unknown): unknown {
  const result = definition.options.safeParse(options);
  if (result.success) return result.data;
  throw new ConsensusError(
    'INVALID_OPTIONS',
    `${definition.name} refuses its options:\n${z.prettifyError(result.error)}`,
  );
}
