export { auditChain, type AuditOptions, type ChainAudit } from './audit.js';
export { type Audit, auditHeaders, type ProvenHeader } from './audit-headers.js';
export type { ChainRules } from './chain-state.js';
export type { CertifiedCheckpoint } from './envelope.js';
export type { ChainStore, Driver, LogFile, PeerId } from './driver.js';
export {
  type ChainParameters,
  createGenesis,
  type Genesis,
  type GenesisInput,
  maxPacketBytes,
  maxTransactionBytes,
} from './genesis.js';
export { adminTransaction } from './host-transaction.js';
export type {
  CheckpointId,
  EngineStep,
  EpochStart,
  HeldEvidence,
  PoolLimits,
  ReplicaListener,
  ReplicaOptions,
} from './options.js';
export { Packet, type Traffic } from './packet.js';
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
