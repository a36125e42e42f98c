import type { Application } from '@consensus-engines/core';
import type { SignatureScheme } from '@consensus-engines/crypto';
import type { Genesis, Replica } from '@consensus-engines/replica';
import type { NodeConfig } from '../config.js';
import type { Gateway } from '../gateway.js';
import type { Metrics } from '../metrics.js';
import type { PeerStatus } from '../options.js';
import type { Store } from '../storage/store.js';

/** What the RPC server may use of its node. */
export interface RpcContext {
  readonly identity: string;
  readonly genesis: Genesis;
  readonly config: NodeConfig;
  readonly scheme: SignatureScheme;
  readonly store: Store;
  readonly app: Pick<Application, 'eventsOf'>;
  readonly replica: Pick<Replica, 'status' | 'evidence' | 'thresholdSignature'>;
  readonly gateway: Gateway;
  readonly metrics: Metrics;
  peers(): PeerStatus[];
  peerAddress(): string | null;
}
