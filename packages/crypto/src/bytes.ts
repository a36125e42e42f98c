import { createHash, randomBytes } from 'node:crypto';

export function toHex(bytes: Uint8Array): string {
  return Buffer.from(bytes).toString('hex');
}

/** Big-endian. */
export function toBigInt(bytes: Uint8Array): bigint {
  return BigInt(`0x0${toHex(bytes)}`);
}

/** Big-endian, padded to `length`, or as short as possible without it. */
export function fromBigInt(value: bigint, length?: number): Buffer {
  const hex = value.toString(16);
  return Buffer.from(hex.padStart(2 * (length ?? Math.ceil(hex.length / 2)), '0'), 'hex');
}

/** Random bytes without a seed. With one, bytes that are unrelated to those of any other purpose. */
export function keyMaterial(purpose: string, length: number, seed: Uint8Array | undefined): Buffer {
  if (seed === undefined) return randomBytes(length);
  return createHash('shake256', { outputLength: length })
    .update(`consensus-engines/${purpose}\0`)
    .update(seed)
    .digest();
}

/** A number from 1 to `order` - 1. Reducing 512 bits leaves no bias that could be measured. */
export function drawScalar(purpose: string, order: bigint, seed: Uint8Array | undefined): bigint {
  return (toBigInt(keyMaterial(purpose, 64, seed)) % (order - 1n)) + 1n;
}
