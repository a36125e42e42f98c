import {
  type Block,
  blockSchema,
  type Certificate,
  certificateSchema,
  countSchema,
  MAX_VALIDATORS,
  type MessageInfo,
  type Vote,
  voteSchema,
} from '@consensus-engines/core';
import { z } from 'zod';

export const NO_LOCK = -1;

/** A quorum of Prepares for one block in one view. */
export type Lock = Certificate<'prepare'>;

/** Its round is the target view. It names no height. */
export type Complaint = Vote<'view-change'>;

/** Its round is the target view, its height the last decided, its digest the locked block, its detail the lock's view. */
export type Report = Vote<'view-data'>;

export interface PrePrepare {
  readonly type: 'pre-prepare';
  readonly vote: Vote<'pre-prepare'>;
  /** Left out of a resend, so that a slow link does not carry the block twice. Whoever lacks it fetches it. */
  readonly block: Block | null;
}

export interface Prepare {
  readonly type: 'prepare';
  readonly vote: Vote<'prepare'>;
}

export interface Commit {
  readonly type: 'commit';
  readonly vote: Vote<'commit'>;
}

/** A complaint about the leader. It promises nothing. */
export interface ViewChange {
  readonly type: 'view-change';
  readonly vote: Complaint;
}

/** The complaints that made the sender leave its view, for those who missed some. */
export interface Complaints {
  readonly type: 'complaints';
  readonly view: number;
  readonly votes: readonly Complaint[];
}

export interface ViewData {
  readonly type: 'view-data';
  readonly vote: Report;
  /** The Commits for the last decided height. Null while the epoch has decided nothing. */
  readonly decided: Certificate | null;
  readonly lock: Lock | null;
}

/** A quorum of reports, with the certificates of their highest decision and of the selected lock. */
export interface NewView {
  readonly type: 'new-view';
  readonly view: number;
  readonly reports: readonly Report[];
  readonly decided: Certificate | null;
  readonly lock: Lock | null;
}

/** Where the sender stands: its view, and the height that it is working on. */
export interface Position {
  readonly view: number;
  readonly height: number;
}

export interface HeartBeat extends Position {
  readonly type: 'heartbeat';
}

/** Only a validator that is further on answers. */
export interface StateRequest extends Position {
  readonly type: 'state-request';
  /** False while the sender waits for its view's NewView. */
  readonly isActive: boolean;
}

/** Proof of the sender's height and view. */
export interface StateResponse extends Position {
  readonly type: 'state-response';
  readonly decided: Certificate | null;
  /** Null if `decided` proves the view too. */
  readonly opening: NewView | Certificate | null;
}

export type Message =
  | PrePrepare
  | Prepare
  | Commit
  | ViewChange
  | Complaints
  | ViewData
  | NewView
  | HeartBeat
  | StateRequest
  | StateResponse;

export const KINDS: readonly Message['type'][] = [
  'pre-prepare',
  'prepare',
  'commit',
  'view-change',
  'complaints',
  'view-data',
  'new-view',
  'heartbeat',
  'state-request',
  'state-response',
];

export function describe(message: Message): MessageInfo {
  const kind = message.type;
  switch (message.type) {
    case 'pre-prepare': {
      const { height, round } = message.vote;
      return message.block
        ? { kind, height, round, proposes: message.block.digest }
        : { kind, height, round };
    }
    case 'prepare':
    case 'commit':
      return { kind, height: message.vote.height, round: message.vote.round };
    // A complaint belongs to the view that it is about.
    case 'view-change':
      return { kind, height: 0, round: Math.max(0, message.vote.round - 1), changesRound: true };
    case 'complaints':
      return { kind, height: 0, round: Math.max(0, message.view - 1), changesRound: true };
    case 'view-data':
      return { kind, height: message.vote.height + 1, round: message.vote.round };
    case 'new-view':
      return { kind, height: 0, round: message.view };
    case 'heartbeat':
    case 'state-request':
    case 'state-response':
      return { kind, height: message.height, round: message.view };
  }
}

const position = { view: countSchema, height: countSchema };
export const proposalSchema = voteSchema('pre-prepare');
export const complaintsSchema = z.array(voteSchema('view-change')).max(MAX_VALIDATORS);
const decidedSchema = certificateSchema('commit');
export const lockSchema = certificateSchema('prepare');

const newViewSchema = z.object({
  type: z.literal('new-view'),
  view: countSchema,
  reports: z.array(voteSchema('view-data')).max(MAX_VALIDATORS),
  decided: decidedSchema.nullable(),
  lock: lockSchema.nullable(),
});
export const openingSchema = z.union([newViewSchema, decidedSchema]);

export const messageSchema: z.ZodType<Message> = z.discriminatedUnion('type', [
  z.object({ type: z.literal('pre-prepare'), vote: proposalSchema, block: blockSchema.nullable() }),
  z.object({ type: z.literal('prepare'), vote: voteSchema('prepare') }),
  z.object({ type: z.literal('commit'), vote: voteSchema('commit') }),
  z.object({ type: z.literal('view-change'), vote: voteSchema('view-change') }),
  z.object({ type: z.literal('complaints'), view: countSchema, votes: complaintsSchema }),
  z.object({
    type: z.literal('view-data'),
    vote: voteSchema('view-data'),
    decided: decidedSchema.nullable(),
    lock: lockSchema.nullable(),
  }),
  newViewSchema,
  z.object({ type: z.literal('heartbeat'), ...position }),
  z.object({ type: z.literal('state-request'), ...position, isActive: z.boolean() }),
  z.object({
    type: z.literal('state-response'),
    ...position,
    decided: decidedSchema.nullable(),
    opening: openingSchema.nullable(),
  }),
]);
