export type {
  AppEvent,
  Application,
  Awaitable,
  BlockOutcome,
  DecidedBlock,
  EpochChange,
  MemberUpdate,
  Misbehaviour,
  ProposalContext,
  Query,
  QueryResult,
  TxResult,
} from './application.js';
export {
  Block,
  blockSchema,
  Header,
  type HeaderFields,
  headerSchema,
  MAX_EXTENSION_BYTES,
  MAX_METADATA_BYTES,
} from './block.js';
export {
  asBuffer,
  bytesSchema,
  countSchema,
  type Digest,
  digestSchema,
  equalBytes,
  fromHex,
  NO_BYTES,
  toHex,
} from './bytes.js';
export { decode, encode } from './codec.js';
export type { BuildRequest, Effect } from './effects.js';
export type { Engine, EngineDefinition, EngineStatus, EpochContext, MessageInfo } from './engine.js';
export { Epoch, type EpochConfig, type Member } from './epoch.js';
export { ConsensusError, invariant } from './errors.js';
export type { EngineEvent, Started, Verdict } from './events.js';
export {
  type Evidence,
  evidenceFrom,
  evidenceSchema,
  offenderSigned,
  provesEquivocation,
  type Slot,
} from './evidence.js';
export { FutureBuffer } from './future-buffer.js';
export { HighestRounds } from './highest-rounds.js';
export { fromJson, toJson } from './json.js';
export { type LeaderSchedule, roundRobin, weightedRoundRobin } from './leaders.js';
export { Outbox } from './outbox.js';
export { backoffMs, RateLimit } from './pacing.js';
export {
  MAX_PAYLOAD_TRANSACTIONS,
  merkleRoot,
  packTxIds,
  Payload,
  TX_ID_BYTES,
  type TxId,
  txIdOf,
  unpackTxIds,
} from './payload.js';
export { RoundTallies } from './round-tallies.js';
export { Tally } from './tally.js';
export { MAX_VALIDATORS, ValidatorSet } from './validator-set.js';
export {
  type Certificate,
  certificateSchema,
  type FinalityProof,
  linksToCertificate,
  provesDecision,
  sameStatement,
  signersOf,
  type Statement,
  statement,
  type Verified,
  type Vote,
  voteSchema,
} from './vote.js';
export type { ClientState } from './client-table.js';
export { type RequestFields, signRequest } from './signed-request.js';
export { CLIENTS_PATH, type RequestApplication, withSignedRequests } from './with-signed-requests.js';
