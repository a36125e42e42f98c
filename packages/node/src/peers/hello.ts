import { ConsensusError, decode, digestSchema, encode } from '@consensus-engines/core';
import { conform } from '@consensus-engines/core/internal';
import { z } from 'zod';

export const WIRE_VERSION = 1;
export const MAX_HELLO_BYTES = 1024;

const helloSchema = z.object({
  genesis: digestSchema,
  /** New at each start, so that a restarted node's link replaces its dead one at once. */
  session: z.string().max(64),
  moniker: z.string().min(1).max(64),
});

/** The first frame that each end sends. */
export type Hello = z.output<typeof helloSchema>;

export function encodeHello(hello: Hello): Uint8Array {
  return encode({ version: WIRE_VERSION, ...hello });
}

/** Throws unless the peer speaks this version on this chain. */
export function readHello(frame: Uint8Array, genesis: string): Hello {
  const fields = decode(frame, z.looseObject({ version: z.int() }), MAX_HELLO_BYTES);
  if (fields.version !== WIRE_VERSION) {
    throw new ConsensusError(
      'OTHER_VERSION',
      `it speaks wire version ${fields.version} and this node ${WIRE_VERSION}; upgrade the older one`,
    );
  }
  const hello = conform(fields, helloSchema);
  if (hello.genesis === genesis) return hello;
  throw new ConsensusError(
    'OTHER_GENESIS',
    'it has another genesis; give both nodes the same config/genesis.json',
  );
}
