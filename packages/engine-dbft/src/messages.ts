import {
  type Block,
  bytesSchema,
  type Certificate,
  certificateSchema,
  countSchema,
  type Header,
  headerSchema,
  MAX_PAYLOAD_TRANSACTIONS,
  MAX_VALIDATORS,
  type MessageInfo,
  packTxIds,
  type Statement,
  statement,
  TX_ID_BYTES,
  type Vote,
  voteSchema,
} from '@consensus-engines/core';
import { z } from 'zod';

/** Why a validator asks to change view, by its number on the wire. Reasons never affect counting. */
export const REASONS = [
  'Timeout',
  'ChangeAgreement',
  'TxNotFound',
  'TxRejectedByPolicy',
  'TxInvalid',
  'BlockRejectedByPolicy',
] as const;
export type Reason = (typeof REASONS)[number];

export const NO_LOCK = -1;

/** A quorum of preparations for one block in one view. */
export type Prepared = Certificate<'preparation'>;

/** Its round is the target view, its digest the locked block, and its detail the lock's view and the reason. */
export type ChangeViewVote = Vote<'change-view'>;

/** A quorum of ChangeViews for exactly one view, with the certificate of their highest lock. */
export interface Justification {
  readonly changeViews: readonly ChangeViewVote[];
  readonly lock: Prepared | null;
}

/** The primary's proposal, which is also its preparation. */
export interface PrepareRequest {
  readonly type: 'prepare-request';
  readonly vote: Vote<'preparation'>;
  readonly header: Header;
  /** The hashes of the block's transactions, end to end. */
  readonly txIds: Uint8Array;
  /** Only under the live rules, above view 0. */
  readonly justification: Justification | null;
}

export interface PrepareResponse {
  readonly type: 'prepare-response';
  readonly vote: Vote<'preparation'>;
}

export interface Commit {
  readonly type: 'commit';
  readonly vote: Vote<'commit'>;
}

export interface ChangeView {
  readonly type: 'change-view';
  readonly vote: ChangeViewVote;
  readonly lock: Prepared | null;
}

export interface RecoveryRequest {
  readonly type: 'recovery-request';
  readonly height: number;
  readonly view: number;
}

/** What its sender holds of its view, as the original signed messages. */
export interface RecoveryMessage {
  readonly type: 'recovery-message';
  readonly height: number;
  readonly view: number;
  readonly changeViews: readonly ChangeViewVote[];
  /** The locks that those ChangeViews name, and the sender's own. */
  readonly certificates: readonly Prepared[];
  readonly request: PrepareRequest | null;
  readonly preparations: readonly Vote<'preparation'>[];
  readonly commits: readonly Vote<'commit'>[];
}

/** Answers a validator that is still working on a decided height. */
export interface Decision {
  readonly type: 'decision';
  readonly certificate: Certificate;
}

export type Message =
  PrepareRequest | PrepareResponse | Commit | ChangeView | RecoveryRequest | RecoveryMessage | Decision;

export const KINDS: readonly Message['type'][] = [
  'prepare-request',
  'prepare-response',
  'commit',
  'change-view',
  'recovery-request',
  'recovery-message',
  'decision',
];

export function prepareRequest(
  vote: Vote<'preparation'>,
  { header, payload }: Block,
  justification: Justification | null,
): PrepareRequest {
  return { type: 'prepare-request', vote, header, txIds: packTxIds(payload.ids), justification };
}

export function changeViewStatement(
  height: number,
  target: number,
  lock: Prepared | null,
  reason: Reason,
): Statement<'change-view'> {
  const detail = [lock?.round ?? NO_LOCK, REASONS.indexOf(reason)];
  return statement('change-view', height, target, lock?.digest ?? null, detail);
}

export function lockViewOf(changeView: Statement): number {
  return changeView.detail[0] ?? NO_LOCK;
}

export function describe(message: Message): MessageInfo {
  const kind = message.type;
  switch (message.type) {
    case 'prepare-request':
      return {
        kind,
        height: message.vote.height,
        round: message.vote.round,
        proposes: message.header.digest,
      };
    case 'prepare-response':
    case 'commit':
      return { kind, height: message.vote.height, round: message.vote.round };
    case 'change-view':
      // It belongs to the view that it asks to leave.
      return {
        kind,
        height: message.vote.height,
        round: Math.max(0, message.vote.round - 1),
        changesRound: true,
      };
    case 'recovery-request':
      return { kind, height: message.height, round: message.view, changesRound: true };
    case 'recovery-message':
      return { kind, height: message.height, round: message.view };
    case 'decision':
      return { kind, height: message.certificate.height, round: message.certificate.round };
  }
}

export function onePerValidator<Item>(item: z.ZodType<Item>): z.ZodType<Item[]> {
  return z.array(item).max(MAX_VALIDATORS);
}

export const preparationSchema = voteSchema('preparation');
const commitSchema = voteSchema('commit');
export const changeViewVoteSchema = voteSchema('change-view');
export const preparedSchema = certificateSchema('preparation');

export const justificationSchema = z
  .object({ changeViews: onePerValidator(changeViewVoteSchema), lock: preparedSchema.nullable() })
  .nullable();

const requestSchema = z.object({
  type: z.literal('prepare-request'),
  vote: preparationSchema,
  header: headerSchema,
  txIds: bytesSchema.refine((ids) => ids.length <= MAX_PAYLOAD_TRANSACTIONS * TX_ID_BYTES, 'too many hashes'),
  justification: justificationSchema,
});

export const changeViewSchema = z.object({
  type: z.literal('change-view'),
  vote: changeViewVoteSchema,
  lock: preparedSchema.nullable(),
});

export const messageSchema: z.ZodType<Message> = z.discriminatedUnion('type', [
  requestSchema,
  z.object({ type: z.literal('prepare-response'), vote: preparationSchema }),
  z.object({ type: z.literal('commit'), vote: commitSchema }),
  changeViewSchema,
  z.object({ type: z.literal('recovery-request'), height: countSchema, view: countSchema }),
  z.object({
    type: z.literal('recovery-message'),
    height: countSchema,
    view: countSchema,
    changeViews: onePerValidator(changeViewVoteSchema),
    certificates: onePerValidator(preparedSchema),
    request: requestSchema.nullable(),
    preparations: onePerValidator(preparationSchema),
    commits: onePerValidator(commitSchema),
  }),
  z.object({ type: z.literal('decision'), certificate: certificateSchema('commit') }),
]);
