import {
  countSchema,
  decode,
  encode,
  type EpochChange,
  type Evidence,
  evidenceSchema,
  fromHex,
  fromJson,
} from '@consensus-engines/core';
import { ed25519, type Signer } from '@consensus-engines/crypto';
import { z } from 'zod';
import { canonicalJson } from './canonical-json.js';
import { epochChangeSchema } from './epoch-change.js';
import type { Genesis } from './genesis.js';
import { messageOf } from './runtime.js';

/** Starts the host's own transactions. No UTF-8 text starts with 0xff. */
const MARK = [0xff, 0x63, 0x65] as const;
const KINDS = { admin: 1, evidence: 2, noop: 3, item: 4 } as const;
const PREFIX_BYTES = MARK.length + 1;

const adminSchema = z.strictObject({ nonce: countSchema, change: epochChangeSchema });
const reportSchema = z.object({ epoch: countSchema, evidence: evidenceSchema });

export interface AdminRequest {
  readonly kind: 'admin';
  readonly nonce: number;
  readonly change: EpochChange;
}

export interface EvidenceReport {
  readonly kind: 'evidence';
  readonly epoch: number;
  readonly evidence: Evidence;
}

/** They travel like users' transactions, so every engine orders them, and the application never sees them. */
export type HostTransaction = AdminRequest | EvidenceReport | { readonly kind: 'noop' };

export function isHostTransaction(transaction: Uint8Array): boolean {
  return transaction[0] === MARK[0] && transaction[1] === MARK[1] && transaction[2] === MARK[2];
}

/** An operator's change. `nonce` counts the chain's earlier ones, so that none can be replayed. */
export function adminTransaction(
  chainId: string,
  nonce: number,
  change: EpochChange,
  adminKey: Signer,
): Uint8Array {
  const request = Buffer.from(canonicalJson({ nonce, change }));
  return withPrefix(KINDS.admin, adminKey.sign(adminMessage(chainId, request)), request);
}

export function evidenceTransaction(epoch: number, evidence: Evidence): Uint8Array {
  return withPrefix(KINDS.evidence, encode({ epoch, evidence }));
}

/** A fragment or complaint of the batch layer. */
export function itemTransaction(item: Uint8Array): Uint8Array {
  return withPrefix(KINDS.item, item);
}

/** The item in a host transaction, or null if it is of another kind. */
export function itemIn(transaction: Uint8Array): Uint8Array | null {
  return transaction[MARK.length] === KINDS.item ? transaction.subarray(PREFIX_BYTES) : null;
}

/** Makes a chain commit a block without touching the application. The salt tells one from another. */
export function noopTransaction(salt: Uint8Array): Uint8Array {
  return withPrefix(KINDS.noop, salt);
}

/** Returns the reason if it is malformed, or is a change that the admin key did not sign. */
export function parseHostTransaction(transaction: Uint8Array, genesis: Genesis): HostTransaction | string {
  const body = transaction.subarray(PREFIX_BYTES);
  try {
    switch (transaction[MARK.length]) {
      case KINDS.admin:
        return parseAdminRequest(body, genesis);
      case KINDS.evidence:
        return { kind: 'evidence', ...decode(Buffer.from(body), reportSchema, body.length) };
      case KINDS.noop:
        return { kind: 'noop' };
      default:
        return 'transactions that start with the bytes ff 63 65 are reserved for the host';
    }
  } catch (error) {
    return messageOf(error);
  }
}

/** The signature comes first, so that only the operator's own JSON is ever parsed. */
function parseAdminRequest(body: Uint8Array, { adminKey, chainId }: Genesis): AdminRequest {
  if (adminKey === null)
    throw new Error('genesis names no admin key, so only the application can change the epoch');
  const signature = body.subarray(0, ed25519.signatureBytes);
  const request = body.subarray(ed25519.signatureBytes);
  if (!ed25519.verifier(fromHex(adminKey)).verify(adminMessage(chainId, request), signature)) {
    throw new Error("the change is not signed by this chain's admin key");
  }
  return { kind: 'admin', ...fromJson(Buffer.from(request).toString(), adminSchema, Infinity) };
}

function adminMessage(chainId: string, request: Uint8Array): Uint8Array {
  return Buffer.concat([Buffer.from(JSON.stringify(['consensus-engines/admin/1', chainId])), request]);
}

function withPrefix(kind: number, ...parts: Uint8Array[]): Uint8Array {
  return Buffer.concat([Buffer.from([...MARK, kind]), ...parts]);
}
