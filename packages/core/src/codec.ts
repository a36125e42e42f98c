import { Packr } from 'msgpackr';
import { z, type ZodType } from 'zod';
import { asBuffer } from './bytes.js';
import { compactCertificates } from './compact-certificate.js';
import { ConsensusError } from './errors.js';

const MAX_DEPTH = 32;
/** One byte can stand for a whole object, so the size limit alone would not bound memory. */
const MAX_VALUES = 1 << 20;
const USES_BEFORE_COMPILING = 50;

/** A schema's compiled form, or until then how often it was used. */
const compiled = new WeakMap<ZodType, ZodType | number>();
const packr = new Packr({ useRecords: false, variableMapSize: true, encodeUndefinedAsNil: true });

/**
 * Plain MessagePack. `undefined` becomes null, so leave an optional key out or make it nullable.
 * Certificates take a compact form, which `certificateSchema` reads.
 */
export function encode(value: unknown): Uint8Array {
  return packr.pack(compactCertificates(value));
}

/** Byte strings in the result share memory with the input. Throws `MALFORMED` on any bad input. */
export function decode<T>(bytes: Uint8Array, schema: ZodType<T>, maxBytes: number): T {
  return conform(unpack(bytes, maxBytes), schema);
}

/** Checks a decoded value against a schema. Throws `MALFORMED`, naming the first bad field. */
export function conform<T>(value: unknown, schema: ZodType<T>): T {
  const result = quickest(schema).safeParse(value);
  if (result.success) return result.data;
  const [issue] = result.error.issues;
  throw malformed(`${issue?.path.map(String).join('.') || 'value'}: ${issue?.message}`);
}

/** Compiled, a schema checks several times faster. Compiling pays only for one that is used often. */
function quickest<T>(schema: ZodType<T>): ZodType<T> {
  const known = compiled.get(schema) ?? 0;
  if (typeof known !== 'number') return known as ZodType<T>;
  compiled.set(schema, known < USES_BEFORE_COMPILING ? known + 1 : z.compile(schema));
  return schema;
}

export function malformed(reason: string): ConsensusError {
  return new ConsensusError('MALFORMED', `Malformed data: ${reason}`);
}

function unpack(bytes: Uint8Array, maxBytes: number): unknown {
  if (bytes.length > maxBytes) throw malformed(`${bytes.length} bytes exceed the limit of ${maxBytes}`);
  const buffer = asBuffer(bytes);
  checkStructure(buffer);
  try {
    return packr.unpack(buffer);
  } catch (error) {
    throw malformed(error instanceof Error ? error.message : 'not MessagePack');
  }
}

/** msgpackr cannot be told to refuse extensions or deep nesting, so the type bytes are walked first. */
function checkStructure(buffer: Buffer): void {
  const outer: number[] = [];
  let remaining = 1;
  let values = 0;
  let at = 0;
  const readLength = (width: number): number => {
    if (at + width > buffer.length) throw malformed('it ends early');
    at += width;
    return buffer.readUIntBE(at - width, width);
  };
  while (remaining > 0) {
    const type = buffer[at++];
    if (type === undefined) throw malformed('it ends early');
    let children = 0;
    let skip = 0;
    if (type < 0x80 || type >= 0xe0 || type === 0xc0 || type === 0xc2 || type === 0xc3) skip = 0;
    else if (type < 0x90) children = 2 * (type & 0x0f);
    else if (type < 0xa0) children = type & 0x0f;
    else if (type < 0xc0) skip = type & 0x1f;
    else if (type >= 0xc4 && type <= 0xc6) skip = readLength(1 << (type - 0xc4));
    else if (type >= 0xca && type <= 0xd3) skip = 1 << (type & 3);
    else if (type >= 0xd9 && type <= 0xdb) skip = readLength(1 << (type - 0xd9));
    else if (type === 0xdc || type === 0xdd) children = readLength(2 << (type & 1));
    else if (type === 0xde || type === 0xdf) children = 2 * readLength(2 << (type & 1));
    else throw malformed('MessagePack extensions are not allowed');
    at += skip;
    remaining -= 1;
    if (children > 0) {
      values += children;
      if (values > MAX_VALUES) throw malformed(`more than ${MAX_VALUES} values`);
      if (outer.push(remaining) > MAX_DEPTH) throw malformed(`nested deeper than ${MAX_DEPTH}`);
      remaining = children;
    }
    while (remaining === 0 && outer.length > 0) remaining = outer.pop() ?? 0;
  }
  if (at !== buffer.length) throw malformed(at > buffer.length ? 'it ends early' : 'bytes follow its end');
}
