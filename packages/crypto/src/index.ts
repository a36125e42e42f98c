export { sha256, sha256Hex, sha256Latin1 } from './hash.js';
export type { Aggregation, KeyPair, SignatureScheme, Signer, Verifier } from './scheme.js';
