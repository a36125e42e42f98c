/** An error whose `code` is stable, so that callers can react without parsing prose. */
export class ConsensusError extends Error {
  override readonly name = 'ConsensusError';

  constructor(
    readonly code: string,
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

/** For conditions that only our own bug could break. A bad peer message is never one of them. */
export function invariant(condition: unknown, message: string): asserts condition {
  if (!condition) throw new ConsensusError('INVARIANT', `Invariant broken: ${message}`);
}
