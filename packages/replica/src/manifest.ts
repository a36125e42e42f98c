import {
  countSchema,
  type Digest,
  digestSchema,
  type Epoch,
  type EpochConfig,
  sameStatement,
  type Statement,
  statement,
} from '@consensus-engines/core';
import { epochConfigSchema } from '@consensus-engines/core/internal';
import { sha256Hex } from '@consensus-engines/crypto';
import { z } from 'zod';
import { canonicalJson } from './canonical-json.js';
import { type CertifiedCheckpoint, CHECKPOINT_KIND } from './envelope.js';

export const MANIFEST_VERSION = 1;
const CHUNK_BYTES = 1024 * 1024;

const manifestSchema = z.strictObject({
  version: z.literal(MANIFEST_VERSION),
  height: countSchema,
  block: digestSchema,
  /** The epoch that signs, and the hash of its settings. */
  epoch: countSchema,
  epochHash: digestSchema,
  next: epochConfigSchema.nullable(),
  appHash: z.string(),
  /** The hashes of the snapshot's chunks, so that a joiner can check each one as it arrives. */
  chunks: z.strictObject({
    host: z.array(digestSchema),
    window: z.array(digestSchema),
    app: z.array(digestSchema).nullable(),
  }),
});

/** What a checkpoint certifies. It is signed and sent as canonical JSON. */
export type Manifest = z.output<typeof manifestSchema>;

/** All replicated state at one height. */
export interface Snapshot {
  readonly host: Uint8Array;
  readonly window: Uint8Array;
  /** Null if the application takes no snapshots. */
  readonly app: Uint8Array | null;
}

export function parseManifest(text: string): Manifest {
  return manifestSchema.parse(JSON.parse(text));
}

export function manifestDigest(text: string): Digest {
  return sha256Hex(Buffer.from(text));
}

export function epochHashOf(config: EpochConfig): Digest {
  return sha256Hex(Buffer.from(canonicalJson(config)));
}

export function checkpointStatement(height: number, text: string): Statement<typeof CHECKPOINT_KIND> {
  return statement(CHECKPOINT_KIND, height, 0, manifestDigest(text));
}

/** The manifest, if a quorum of this epoch signed it. */
export function verifyCheckpoint(
  { manifest: text, certificate }: CertifiedCheckpoint,
  epoch: Epoch,
): Manifest | null {
  if (!sameStatement(certificate, checkpointStatement(certificate.height, text))) return null;
  if (!epoch.verifyCertificate(certificate)) return null;
  const manifest = parseManifest(text);
  return manifest.height === certificate.height && manifest.epochHash === epochHashOf(epoch.config)
    ? manifest
    : null;
}

export function splitSnapshot({ host, window, app }: Snapshot): {
  chunks: Uint8Array[];
  hashes: Manifest['chunks'];
} {
  const chunks: Uint8Array[] = [];
  const split = (section: Uint8Array): Digest[] =>
    Array.from({ length: Math.ceil(section.length / CHUNK_BYTES) }, (_, index) => {
      const chunk = section.subarray(index * CHUNK_BYTES, (index + 1) * CHUNK_BYTES);
      chunks.push(chunk);
      return sha256Hex(chunk);
    });
  return { chunks, hashes: { host: split(host), window: split(window), app: app && split(app) } };
}

export function chunkHashes({ chunks: { host, window, app } }: Manifest): Digest[] {
  return [...host, ...window, ...(app ?? [])];
}

export function joinSnapshot(
  { chunks: { host, window, app } }: Manifest,
  chunks: readonly Uint8Array[],
): Snapshot {
  const appFrom = host.length + window.length;
  return {
    host: Buffer.concat(chunks.slice(0, host.length)),
    window: Buffer.concat(chunks.slice(host.length, appFrom)),
    app: app && Buffer.concat(chunks.slice(appFrom)),
  };
}
