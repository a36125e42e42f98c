import { sha256Hex } from '@consensus-engines/crypto';
import { z } from 'zod';
import type { TxResult } from './application.js';
import { toHex } from './bytes.js';
import { fromJson } from './json.js';
import { type TxId, txIdOf } from './payload.js';
import { hasValidSignature, type ParsedRequest, parseRequest } from './signed-request.js';

/** Removed clients count too: their last number is kept, so that admitting one again allows no replay. */
const MAX_CLIENTS = 100_000;
/** A request is checked when it is pooled, after each block and when it executes, but verified once. */
const REMEMBERED_SIGNATURES = 1 << 17;
const CODES = { malformed: 101, notAllowed: 102, stale: 103, badSignature: 104, full: 105 };

const clientSchema = z.object({ key: z.string(), allowed: z.boolean(), sequence: z.int() });
const savedSchema = z.object({
  version: z.literal(1, 'written by a newer release; upgrade to open it'),
  chainId: z.string(),
  adminKey: z.string().nullable(),
  hash: z.string(),
  clients: z.array(clientSchema),
});

/** `sequence` is the last that executed, or 0. */
export type ClientState = z.output<typeof clientSchema>;

/** Who may send signed requests, and how far each has counted. */
export class ClientTable {
  /** Follows every change, so equal hashes mean equal tables. */
  hash: string;
  readonly #clients: Map<string, ClientState>;
  readonly #verified = new Set<TxId>();

  constructor(
    private readonly chainId: string,
    private readonly adminKey: string | null,
    clients: readonly ClientState[],
  ) {
    this.#clients = new Map(clients.map((client) => [client.key, client]));
    this.hash = sha256Hex(Buffer.from(JSON.stringify(clients)));
  }

  static load(bytes: Uint8Array): ClientTable {
    const { chainId, adminKey, clients, hash } = fromJson(
      Buffer.from(bytes).toString(),
      savedSchema,
      Infinity,
    );
    return Object.assign(new ClientTable(chainId, adminKey, clients), { hash });
  }

  save(): Uint8Array {
    const { chainId, adminKey, hash } = this;
    return Buffer.from(JSON.stringify({ version: 1, chainId, adminKey, hash, clients: this.list() }));
  }

  list(): ClientState[] {
    return [...this.#clients.values()];
  }

  get(key: string): ClientState {
    return this.#clients.get(key) ?? { key, allowed: false, sequence: 0 };
  }

  /** The request if it would execute now, or else the refusal. Changes nothing that is replicated. */
  check(transaction: Uint8Array, id: TxId = txIdOf(transaction)): ParsedRequest | TxResult {
    const request = parseRequest(transaction);
    if (request === null)
      return { code: CODES.malformed, log: 'not a signed request. Send it with "consensus tx --key"' };
    const { allowed, sequence } = this.get(request.client);
    const isAdmin = request.client === this.adminKey;
    if (request.kind !== 'request' && !isAdmin)
      return { code: CODES.notAllowed, log: 'only the admin key can add or remove a client' };
    if (request.kind === 'request' && !allowed)
      return { code: CODES.notAllowed, log: 'this key is not a client. Ask the operator to add it' };
    if (request.sequence <= sequence) {
      return {
        code: CODES.stale,
        log: `sequence ${request.sequence} is used up. Sign it again with one above ${sequence}`,
      };
    }
    if (
      request.kind === 'add-client' &&
      this.#clients.size >= MAX_CLIENTS &&
      !this.#clients.has(toHex(request.body))
    ) {
      return { code: CODES.full, log: `the chain has had ${MAX_CLIENTS} clients, which is the limit` };
    }
    if (this.#verified.has(id)) return request;
    if (!hasValidSignature(this.chainId, transaction))
      return { code: CODES.badSignature, log: 'the signature is not valid on this chain' };
    if (this.#verified.size === REMEMBERED_SIGNATURES) this.#verified.clear();
    this.#verified.add(id);
    return request;
  }

  /** Takes a request that `check` has just passed. */
  execute({ client, sequence, kind, body }: ParsedRequest, id: TxId): void {
    this.#clients.set(client, { ...this.get(client), sequence });
    const subject = kind === 'request' ? null : toHex(body);
    if (subject !== null && (kind === 'add-client' || this.#clients.has(subject))) {
      this.#clients.set(subject, { ...this.get(subject), allowed: kind === 'add-client' });
    }
    this.#verified.delete(id);
    this.hash = sha256Hex(Buffer.from(this.hash + id, 'latin1'));
  }
}
