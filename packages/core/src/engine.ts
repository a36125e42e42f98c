import type { ZodType } from 'zod';
import type { Header } from './block.js';
import type { Digest } from './bytes.js';
import type { Effect } from './effects.js';
import type { Epoch } from './epoch.js';
import type { EngineEvent } from './events.js';
import type { Evidence, Slot } from './evidence.js';
import type { LeaderSchedule } from './leaders.js';
import type { FinalityProof, Statement, Verified, Vote } from './vote.js';

/** A consensus protocol as a pure state machine: the same events give the same effects. It runs only on validators. */
export interface Engine<Message, Record> {
  /** Never throws on account of a peer's message, and changes no event: other nodes may be handed the same one. */
  step(event: EngineEvent<Message, Record>): readonly Effect<Message, Record>[];
  /** Changes nothing. */
  status(): EngineStatus;
}

export interface EngineStatus {
  /** The height being decided. */
  readonly height: number;
  readonly round: number;
  /** In the protocol's own word, such as `prevote`. */
  readonly step: string;
  readonly leader: number;
  /** What would let it go on, such as `{ what: 'prevotes', from: [2, 3] }`. */
  readonly waitingFor: readonly { readonly what: string; readonly from: readonly number[] }[];
  /** How many votes, blocks and early messages it holds. The simulator checks that floods cannot grow this. */
  readonly buffered: number;
}

/** What an engine knows of its epoch and its own place in it. */
export interface EpochContext {
  readonly epoch: Epoch;
  /** This node's validator index. */
  readonly self: number;
  /** The final block that the epoch starts from. Its metadata is another engine's, or empty. */
  readonly anchor: Header;
  /** How long followers wait, after any idle wait, until they first act on a silent leader. */
  readonly baseTimeoutMs: number;
  readonly idleIntervalMs: number;
  readonly maxBlockBytes: number;
  /** Replaces the engine's own choice of leaders when set, as by Twins or an embedding program. */
  readonly leaders: LeaderSchedule | null;
  /**
   * Signs through the guard, which logs the statement under its slot. Signing the same statement again is fine.
   * A different one for that slot, or a pruned slot, is a bug in the engine: the guard throws and the node stops.
   */
  sign<Kind extends string>(statement: Statement<Kind>): Verified<Vote<Kind>>;
}

/** What traces, metrics, drop rules and Twins may know of a message. */
export interface MessageInfo {
  /** Lower case with hyphens, from `EngineDefinition.kinds`. */
  readonly kind: string;
  /** 0 where the message names none. */
  readonly height: number;
  readonly round: number;
  /** The block that the message proposes. Finality is timed from the first such message. */
  readonly proposes?: Digest;
  /** It asks to leave a round, or shows that others have. Twins can let these cross a partition. */
  readonly changesRound?: boolean;
}

export interface EngineDefinition<Options = unknown, Message = unknown, Record = unknown> {
  /** Lower case. A variant is its own definition, named like `hotstuff:fast`. Every signature covers the name. */
  readonly name: string;
  /** One line on what the protocol is good at. */
  readonly summary: string;
  /** Whether rounds start again at each height, or run on through the epoch. */
  readonly rounds: 'per-height' | 'continuous';
  /** Every kind that `describe` can give. */
  readonly kinds: readonly string[];
  /** Asks for `transactions` events, which a stable leader's followers need. */
  readonly watchesTransactions?: boolean;
  /** A strict object whose keys all have a default and a description. */
  readonly options: ZodType<Options>;
  /** Messages and records travel as MessagePack, so use null where JavaScript would use undefined. */
  readonly message: ZodType<Message>;
  readonly record: ZodType<Record>;
  describe(message: Message): MessageInfo;
  /** Null for a statement that may be signed again with other content. */
  slotOf(statement: Statement): Slot | null;
  /** One instance serves one epoch. */
  create(context: EpochContext, options: Options): Engine<Message, Record>;
  /** Lets sync and offline readers check a decision without running the engine. Never throws. */
  verifyFinality(header: Header, proof: FinalityProof, epoch: Epoch): boolean;
  /** True only for what no honest validator could have signed. Never throws. */
  verifyEvidence(evidence: Evidence, epoch: Epoch): boolean;
}
