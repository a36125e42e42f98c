import { z } from 'zod';

/** A SHA-256 hash in lower-case hex, so that `===` compares it and a `Map` keys by it. */
export type Digest = string;

export const NO_BYTES: Uint8Array = Buffer.alloc(0);

export const bytesSchema: z.ZodType<Uint8Array> = z.instanceof(Uint8Array);
export const digestSchema: z.ZodType<Digest> = z.string().regex(/^[0-9a-f]{64}$/);
/** A height, round or index. The bound leaves room to add two of them exactly. */
export const countSchema: z.ZodType<number> = z
  .int()
  .min(0)
  .max(2 ** 48);

export function boundedBytesSchema(maxBytes: number): z.ZodType<Uint8Array> {
  return bytesSchema.refine((bytes) => bytes.length <= maxBytes, `more than ${maxBytes} bytes`);
}

/** The same memory as a `Buffer`, without a copy. */
export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

export function toHex(bytes: Uint8Array): string {
  return asBuffer(bytes).toString('hex');
}

export function fromHex(hex: string): Uint8Array {
  return Buffer.from(hex, 'hex');
}

export function equalBytes(a: Uint8Array, b: Uint8Array): boolean {
  return Buffer.compare(a, b) === 0;
}

/** Writes a big-endian two's complement 64-bit integer, and returns the offset after it. */
export function writeInt64(buffer: Buffer, value: number, offset: number): number {
  buffer.writeInt32BE(Math.floor(value / 2 ** 32), offset);
  return buffer.writeUInt32BE(value >>> 0, offset + 4);
}
