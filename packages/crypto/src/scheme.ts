/** A private key, ready to sign. */
export interface Signer {
  readonly publicKey: Uint8Array;
  sign(message: Uint8Array): Uint8Array;
}

/** A signer whose secret can be saved, and loaded again by `SignatureScheme.importSecret`. */
export interface KeyPair extends Signer {
  readonly secret: Uint8Array;
}

/** A parsed public key. */
export interface Verifier {
  /** Never throws: malformed bytes are an invalid signature. */
  verify(message: Uint8Array, signature: Uint8Array): boolean;
}

/** Many signatures on one message, folded into one. */
export interface Aggregation {
  /** Takes signatures or earlier aggregates. Returns null if one is malformed. */
  aggregate(signatures: readonly Uint8Array[]): Uint8Array | null;
  /** The verifiers come from this scheme, and their owners have proved possession. Never throws. */
  verify(verifiers: readonly Verifier[], message: Uint8Array, aggregate: Uint8Array): boolean;
  /** Shows that the signer knows the secret of its key, which rules out rogue keys. */
  provePossession(key: KeyPair): Uint8Array;
  verifyPossession(publicKey: Uint8Array, proof: Uint8Array): boolean;
}

export interface SignatureScheme {
  readonly name: string;
  /** Every signature has exactly this length. */
  readonly signatureBytes: number;
  /** Anyone can forge its signatures. It exists to make simulations fast, and real nodes refuse it. */
  readonly insecure?: boolean;
  readonly aggregation?: Aggregation;
  /** The same seed gives the same key. Without one, the key is random. */
  generateKey(seed?: Uint8Array): KeyPair;
  importSecret(secret: Uint8Array): KeyPair;
  /** Throws if the bytes are not a usable key, such as the identity point. */
  verifier(publicKey: Uint8Array): Verifier;
}
