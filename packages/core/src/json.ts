import type { ZodType } from 'zod';
import { asBuffer } from './bytes.js';
import { conform, malformed } from './codec.js';

/** The JSON form of a block, vote, certificate or message. Bytes appear as `{"$base64": "…"}`. */
export function toJson(value: unknown): string {
  return JSON.stringify(value, function (this: Record<string, unknown>, key, converted: unknown) {
    // `converted` has been through Buffer's own toJSON.
    const original = this[key];
    return original instanceof Uint8Array ? { $base64: asBuffer(original).toString('base64') } : converted;
  });
}

/** Throws `MALFORMED` on any bad input. */
export function fromJson<T>(text: string, schema: ZodType<T>, maxBytes: number): T {
  if (Buffer.byteLength(text) > maxBytes) throw malformed(`more than ${maxBytes} bytes`);
  let value: unknown;
  try {
    value = JSON.parse(text, (_key, item: unknown) => {
      const isBytes = typeof item === 'object' && item !== null && '$base64' in item;
      return isBytes && typeof item.$base64 === 'string' ? Buffer.from(item.$base64, 'base64') : item;
    });
  } catch (error) {
    throw malformed(error instanceof Error ? error.message : 'not JSON');
  }
  return conform(value, schema);
}
