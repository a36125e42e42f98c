import { type Awaitable, ConsensusError, type EngineDefinition } from '@consensus-engines/core';
import type { ChainStore, Driver, PeerId } from './driver.js';
import type { Outgoing } from './envelope.js';
import { findEngine } from './epoch-change.js';
import type { ChainParameters, Genesis } from './genesis.js';
import type { ReplicaListener, ReplicaOptions } from './options.js';
import { Packet } from './packet.js';
import { type Task, wait } from './task.js';

export type Cancel = () => void;

/** What every part of a replica shares. Work goes through here, so that any error stops all of it at once. */
export class Runtime {
  readonly genesis: Genesis;
  readonly parameters: ChainParameters;
  readonly listener: ReplicaListener;
  readonly store: ChainStore;
  readonly #driver: Driver;
  readonly #timers = new Set<Cancel>();
  #isStopped = false;

  constructor(readonly options: ReplicaOptions) {
    this.genesis = options.genesis;
    this.parameters = options.genesis.parameters;
    this.listener = options.listener ?? {};
    this.store = options.driver.store;
    this.#driver = options.driver;
  }

  get isStopped(): boolean {
    return this.#isStopped;
  }

  nowMs(): number {
    return this.#driver.nowMs();
  }

  wallMs(): number {
    return this.#driver.wallMs();
  }

  stop(): void {
    this.#isStopped = true;
    for (const cancel of this.#timers) cancel();
    this.#timers.clear();
  }

  /** Runs an input from outside, unless stopped. */
  guard(work: () => void): void {
    if (this.#isStopped) return;
    try {
      work();
    } catch (error) {
      this.#halt(error);
    }
  }

  spawn(task: Task): void {
    const advance = (step: () => IteratorResult<PromiseLike<unknown>>): void =>
      this.guard(() => {
        const next = step();
        if (next.done) return;
        next.value.then(
          (value) => advance(() => task.next(value)),
          (error: unknown) => advance(() => task.throw(error)),
        );
      });
    advance(() => task.next());
  }

  after(afterMs: number, fire: () => void): Cancel {
    if (this.#isStopped) return () => undefined;
    const cancel = this.#driver.setTimer(afterMs, () => {
      if (this.#timers.delete(cancel)) this.guard(fire);
    });
    this.#timers.add(cancel);
    return () => {
      if (this.#timers.delete(cancel)) cancel();
    };
  }

  /** Never sends to this node itself. */
  sendPacket(to: Iterable<PeerId>, packet: Packet): void {
    if (this.#isStopped) return;
    for (const peer of to) if (peer !== this.options.identity) this.#driver.send(peer, packet);
  }

  send(to: PeerId | readonly PeerId[], envelope: Outgoing): void {
    this.sendPacket(typeof to === 'string' ? [to] : to, Packet.of(envelope));
  }

  blame(peer: PeerId, reason: string): void {
    this.listener.peerMisbehaved?.(peer, reason);
  }

  engineNamed(name: string): EngineDefinition {
    return findEngine(this.options.engines, name);
  }

  /** Calls the application, so that whatever it throws names the call and the height. */
  *callApp<T>(name: string, height: number, call: () => Awaitable<T>): Task<T> {
    try {
      return yield* wait(call());
    } catch (cause) {
      throw applicationError(name, height, cause);
    }
  }

  #halt(cause: unknown): void {
    if (this.#isStopped) return;
    this.stop();
    const error =
      cause instanceof ConsensusError ? cause : new ConsensusError('HALTED', messageOf(cause), { cause });
    this.listener.halted?.(error);
  }
}

export function applicationError(call: string, height: number, cause: unknown): ConsensusError {
  return new ConsensusError(
    'APPLICATION_FAILED',
    `The application failed in ${call} at height ${height}: ${messageOf(cause)}. Mend it and start the node again; nothing is lost.`,
    { cause },
  );
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** A timer that is set at most once at a time. */
export class Alarm {
  #cancel: Cancel | null = null;

  constructor(
    private readonly runtime: Runtime,
    private readonly ring: () => void,
  ) {}

  get isSet(): boolean {
    return this.#cancel !== null;
  }

  /** Does nothing if it is set already. */
  ensure(afterMs: number): void {
    this.#cancel ??= this.runtime.after(afterMs, () => {
      this.#cancel = null;
      this.ring();
    });
  }

  reset(afterMs: number): void {
    this.cancel();
    this.ensure(afterMs);
  }

  cancel(): void {
    this.#cancel?.();
    this.#cancel = null;
  }
}
