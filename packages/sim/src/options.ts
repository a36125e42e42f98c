import type { Application, EngineDefinition, Epoch, LeaderSchedule } from '@consensus-engines/core';
import type { EngineTesting } from '@consensus-engines/core/testing';
import type { Driver, Packet, ReplicaListener } from '@consensus-engines/replica';
import type { Cluster } from './cluster.js';
import type { SimNode } from './node.js';

/** An engine, with the `testing` entry of its package. Byzantine strategies need that entry. */
export interface SimEngine {
  readonly definition: EngineDefinition;
  readonly testing?: EngineTesting;
}

export interface SimulationOptions {
  /** The scenario's `engine` and `switch` faults name one of these. Without a name, the first runs. */
  readonly engines: readonly (EngineDefinition | SimEngine)[];
  /** Makes a node's application, at each of its starts. By default, the key-value store. */
  readonly app?: (node: SimNode) => Application;
  /** Makes the load's transactions, which must all differ. By default, `key=value` over 1,000 keys. */
  readonly transaction?: (sequence: number, sizeBytes: number) => Uint8Array;
  /** Replaces every engine's choice of leaders. */
  readonly leaders?: (epoch: Epoch) => LeaderSchedule;
  /** Nodes that run twice under one key. The copies follow the other instances, in this order. Both count as faulty. */
  readonly twins?: readonly number[];
  /** Called once for each instance, before any starts. */
  readonly hooks?: (node: SimNode, cluster: Cluster) => NodeHooks | undefined;
  /** Sees each packet as it is sent, before the scenario's links do. False loses it. */
  readonly filter?: (from: SimNode, to: SimNode, packet: Packet) => boolean;
  /** Called before any node starts, to schedule events on `cluster.clock`. */
  readonly setup?: (cluster: Cluster) => void;
  /** When the faults end that `hooks`, `filter` and `setup` cause. Progress is owed from then. See `Cluster.calm`. */
  readonly calmAtMs?: number;
  /** Ignores `duration` and `blocks`: the load stops with the last fault, and the run as soon as liveness is shown. */
  readonly untilLive?: boolean;
  /** Blocks that must follow the first one after the last fault. By default 20. */
  readonly blocksAfterFaults?: number;
  /** The most that an honest node and its engine may buffer. By default 2,000, plus 200 for each node. */
  readonly maxBuffered?: number;
  /** Counts a Byzantine strategy that never acted as the rare path `idle-strategy`. Otherwise that is an error. */
  readonly allowIdleStrategies?: boolean;
  /** Samples the messages of a good round and of a leader change, for diagrams. */
  readonly sequences?: boolean;
}

/** Changes or watches one instance. The wrappers are applied again at each start. */
export interface NodeHooks {
  /** The checkers neither judge nor count on a faulty node. */
  readonly faulty?: boolean;
  /** Keep the definition's `message` schema, so that each packet is decoded once. */
  wrapEngine?(definition: EngineDefinition, testing: EngineTesting | undefined): EngineDefinition;
  wrapApp?(app: Application): Application;
  wrapDriver?(driver: Driver): Driver;
  /** Takes the place of sending. `to` is a node's number, and `SimNode.transmit` does send. */
  send?(to: number, packet: Packet): void;
  /** Sees each packet that arrives, before the replica does. False keeps it from the replica. */
  receive?(from: SimNode, packet: Packet): boolean;
  readonly listener?: ReplicaListener;
}
