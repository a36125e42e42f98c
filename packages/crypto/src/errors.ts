/** A key, key file or scheme name that cannot be used. The message names the cause and the remedy. */
export class CryptoError extends Error {
  override readonly name = 'CryptoError';

  constructor(
    readonly code:
      | 'UNKNOWN_SCHEME'
      | 'INVALID_KEY'
      | 'UNSUPPORTED_KEY'
      | 'ENCRYPTED_KEY'
      | 'INVALID_KEY_FILE'
      | 'NEWER_VERSION'
      | 'KEY_FILE_EXISTS'
      | 'KEY_FILE_IO'
      | 'INVALID_THRESHOLD',
    message: string,
  ) {
    super(message);
  }
}

export function invalidKey(what: string, reason: string): CryptoError {
  return new CryptoError(
    'INVALID_KEY',
    `This is not a usable ${what}: ${reason}. Check that it was copied whole and is of this scheme.`,
  );
}

export function requireLength(what: string, bytes: Uint8Array, length: number): void {
  if (bytes.length !== length) throw invalidKey(what, `it has ${bytes.length} bytes, not ${length}`);
}

/** Libraries throw on malformed input, where we want an answer. */
export function orNull<T>(attempt: () => T): T | null {
  try {
    return attempt();
  } catch {
    return null;
  }
}
