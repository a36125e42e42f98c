import type { ReplicaListener } from '@consensus-engines/replica';
import type { Logger } from 'pino';

/** Typed as a record so that the compiler notices a new kind of call. */
const CALLS: Record<keyof ReplicaListener, true> = {
  started: true,
  halted: true,
  epochStarted: true,
  peersChanged: true,
  peerMisbehaved: true,
  engineStepped: true,
  finalized: true,
  committed: true,
  dropped: true,
  leaderFailed: true,
  evidenceFound: true,
  checkpointCertified: true,
  snapshotRestored: true,
  warning: true,
};

/** Calls each in turn. A call that none takes stays undefined, so the replica can skip preparing it. */
export function combineListeners(...listeners: readonly ReplicaListener[]): ReplicaListener {
  const combined: Record<string, (...values: unknown[]) => void> = {};
  for (const name of Object.keys(CALLS) as (keyof ReplicaListener)[]) {
    const calls = listeners.flatMap(
      (listener) => (listener[name] as ((...values: unknown[]) => void) | undefined)?.bind(listener) ?? [],
    );
    if (calls.length > 0) combined[name] = (...values) => calls.forEach((call) => call(...values));
  }
  return combined;
}

/** A healthy node logs nothing above `info`, and nothing per block above `debug`. */
export function loggingListener(log: Logger): ReplicaListener {
  return {
    epochStarted: ({ epoch, definition, anchor, self }) =>
      log.info(
        {
          epoch: epoch.number,
          engine: definition.name,
          after: anchor.height,
          validators: epoch.voters.length,
          voting: self !== null,
        },
        'epoch started',
      ),
    committed: ({ block, transactions }) =>
      log.debug({ height: block.height, transactions: transactions.count }, 'committed'),
    dropped: (ids, reason) => log.debug({ transactions: ids.length, reason }, 'dropped transactions'),
    leaderFailed: (leader, reason) => log.info({ leader, reason }, 'leader changed'),
    evidenceFound: ({ identity, epoch, evidence }) =>
      log.warn({ validator: identity, epoch, kind: evidence.kind }, 'a validator misbehaved'),
    checkpointCertified: ({ height, digest }) => log.info({ height, digest }, 'checkpoint certified'),
    snapshotRestored: (height) => log.info({ height }, 'snapshot restored'),
    warning: (message) => log.warn(message),
  };
}
