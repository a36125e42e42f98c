// Our values in the JSON shapes of CometBFT 0.38.
import {
  type AppEvent,
  type Application,
  asBuffer,
  type Block,
  type EpochConfig,
  fromHex,
  type Member,
  NO_BYTES,
  signersOf,
  toHex,
  type TxId,
  type TxResult,
} from '@consensus-engines/core';
import { sha256Hex, type SignatureScheme } from '@consensus-engines/crypto';
import type { StoredBlock } from '@consensus-engines/replica';
import { isHostTransaction } from '@consensus-engines/replica/internal';

export type Json = Record<string, unknown>;

const [FLAG_ABSENT, FLAG_SIGNED] = [1, 2];
const NO_TIME = '0001-01-01T00:00:00Z';
export const PROTOCOL_VERSION = { block: '11', app: '0' };

export function base64(bytes: Uint8Array): string {
  return asBuffer(bytes).toString('base64');
}

export function upperHex(bytes: Uint8Array): string {
  return toHex(bytes).toUpperCase();
}

export function txHash(id: TxId): string {
  return upperHex(Buffer.from(id, 'latin1'));
}

export function time(timeMs: number): string {
  return new Date(timeMs).toISOString();
}

export function addressOf(identity: string): string {
  return sha256Hex(fromHex(identity)).slice(0, 40).toUpperCase();
}

export function votersOf({ members }: EpochConfig): Member[] {
  return members.filter((member) => member.weight > 0);
}

/** Clients know few key types, so `pub_key` is always the Ed25519 identity key. */
export function keysOf(
  { identity, publicKey }: Pick<Member, 'identity' | 'publicKey'>,
  scheme: SignatureScheme,
): Json {
  return {
    address: addressOf(identity),
    pub_key: { type: 'tendermint/PubKeyEd25519', value: base64(fromHex(identity)) },
    ...(publicKey !== '' && { consensus_pub_key: { type: scheme.name, value: base64(fromHex(publicKey)) } }),
  };
}

/** Null stands for no block. */
export function blockId(digest: string | null): Json {
  const hash = digest?.toUpperCase() ?? '';
  return { hash, parts: { total: digest === null ? 0 : 1, hash } };
}

export function parentId({ header }: Block): Json {
  return blockId(header.height > 1 ? header.parent : null);
}

/** A block with a descendant's certificate has no votes of its own to show. */
export function commitOf({ block, proof }: StoredBlock, epoch: EpochConfig, scheme: SignatureScheme): Json {
  const { certificate } = proof;
  const hasOwnVotes = proof.headers.length === 0;
  const positions = new Map(signersOf(certificate).map((signer, position) => [signer, position]));
  const signatures = (hasOwnVotes ? votersOf(epoch) : []).map(({ identity }, index) => {
    const position = positions.get(index);
    if (position === undefined)
      return { block_id_flag: FLAG_ABSENT, validator_address: '', timestamp: NO_TIME, signature: null };
    const size = scheme.signatureBytes;
    return {
      block_id_flag: FLAG_SIGNED,
      validator_address: addressOf(identity),
      timestamp: time(block.header.timeMs),
      signature: scheme.aggregation
        ? null
        : base64(certificate.signature.subarray(position * size, (position + 1) * size)),
    };
  });
  return {
    height: String(block.height),
    round: hasOwnVotes ? certificate.round : 0,
    block_id: blockId(block.digest),
    signatures,
  };
}

export function eventsOf(events: readonly AppEvent[]): Json[] {
  return events.map(({ type, attributes }) => ({
    type,
    attributes: attributes
      .filter(({ key }) => key !== '')
      .map(({ key, value }) => ({ key, value, index: true })),
  }));
}

/** Adds the events that the application makes on demand. */
export function withEvents(
  result: TxResult,
  transaction: Uint8Array,
  app: Pick<Application, 'eventsOf'>,
): TxResult {
  if (result.code !== 0 || app.eventsOf === undefined || isHostTransaction(transaction)) return result;
  return { ...result, events: [...(result.events ?? []), ...app.eventsOf(transaction)] };
}

export function resultOf({ code, data, log, events }: TxResult): Json {
  return {
    code,
    data: base64(data ?? NO_BYTES),
    log: log ?? '',
    codespace: '',
    gas_wanted: '0',
    gas_used: '0',
    events: eventsOf(events ?? []),
  };
}
