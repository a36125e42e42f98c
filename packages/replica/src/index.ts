export { auditChain, type AuditOptions, type ChainAudit } from './audit.js';
export { type Audit, auditHeaders, type ProvenHeader } from './audit-headers.js';
export type { ChainRules } from './chain-state.js';
export type { CertifiedCheckpoint } from './envelope.js';
export type { ChainStore, Driver, LogFile, PeerId } from './driver.js';
export { applyEpochChange } from './epoch-change.js';
export {
  type ChainParameters,
  createGenesis,
  firstEpoch,
  type Genesis,
  GENESIS_VERSION,
  genesisHeader,
  type GenesisInput,
  genesisSchema,
  maxPacketBytes,
  maxTransactionBytes,
} from './genesis.js';
export { adminTransaction, isHostTransaction, noopTransaction } from './host-transaction.js';
export type {
  CheckpointId,
  EngineStep,
  EpochStart,
  HeldEvidence,
  PoolLimits,
  ReplicaListener,
  ReplicaOptions,
} from './options.js';
export { HOST_MESSAGE_KINDS, Packet, type Traffic } from './packet.js';
export { Replica } from './replica.js';
export type { Rejection, ReplicaStatus, Submission } from './status.js';
export {
  type CommittedBlock,
  decodeStoredBlock,
  deliveredTransactions,
  encodeStoredBlock,
  type HostResult,
  type StoredBlock,
} from './stored-block.js';
export type { ThresholdSignature } from './threshold-signer.js';
