import { Agent, request } from 'node:http';
import { ConsensusError, Payload } from '@consensus-engines/core';
import type { ConsensusState } from '@consensus-engines/node/internal';

const DEFAULT_TIMEOUT_MS = 5000;
/** A node gives up on a commit by itself, after 10 seconds unless it is configured otherwise. */
const COMMIT_TIMEOUT_MS = 120_000;
const MAX_ANSWER_BYTES = 256 * 2 ** 20;
/** Node's server closes a connection that was idle for 5 s, and a request sent just then would be lost. */
const IDLE_SOCKET_MS = 4000;

export interface CommitAnswer {
  readonly hash: string;
  /** 0 if the transaction was refused before it reached the pool. */
  readonly height: number;
  readonly code: number;
  readonly log: string;
}

export interface SubmitAnswer {
  readonly accepted: number;
  readonly rejected: readonly { readonly index: number; readonly reason: string }[];
}

interface RpcResult {
  readonly code?: number;
  readonly log?: string;
}

/** One node's RPC. Errors have the code `UNREACHABLE` if no answer came, and `RPC_ERROR` for a refusal. */
export class RpcClient {
  readonly #agent = new Agent({ keepAlive: true, timeout: IDLE_SOCKET_MS });

  constructor(readonly url: string) {}

  async call<Result>(method: string, params: object = {}, timeoutMs = DEFAULT_TIMEOUT_MS): Promise<Result> {
    const body = Buffer.from(JSON.stringify({ jsonrpc: '2.0', id: 1, method, params }));
    const { text } = await this.#request('/', body, timeoutMs);
    const { result, error } = this.#parse<{ result?: Result; error?: { message: string; data?: string } }>(
      text,
    );
    if (result !== undefined) return result;
    throw new ConsensusError('RPC_ERROR', error?.data || error?.message || `${this.url} gave no result.`);
  }

  state(timeoutMs?: number): Promise<ConsensusState> {
    return this.call('consensus_state', {}, timeoutMs);
  }

  /** Resolves once the transaction is durable and readable on this node, or has been refused. */
  async commit(transaction: Uint8Array, timeoutMs = COMMIT_TIMEOUT_MS): Promise<CommitAnswer> {
    const answer = await this.call<{
      hash: string;
      height: string;
      check_tx: RpcResult;
      tx_result: RpcResult;
    }>('broadcast_tx_commit', { tx: Buffer.from(transaction).toString('base64') }, timeoutMs);
    const { code = 0, log = '' } = answer.check_tx.code ? answer.check_tx : answer.tx_result;
    return { hash: answer.hash, height: Number(answer.height), code, log };
  }

  /** POST /txs. Null if the pool had no room, and took nothing. */
  submit(transactions: readonly Uint8Array[], timeoutMs?: number): Promise<SubmitAnswer | null> {
    return this.submitBody(Payload.of(transactions).bytes, timeoutMs);
  }

  /** The same, for transactions that already stand each after its length. */
  async submitBody(body: Uint8Array, timeoutMs = DEFAULT_TIMEOUT_MS): Promise<SubmitAnswer | null> {
    const { status, text } = await this.#request('/txs', body, timeoutMs);
    if (status === 429) return null;
    if (status === 200) return this.#parse(text);
    throw new ConsensusError('RPC_ERROR', `${this.url}/txs answered ${status}: ${text.slice(0, 200)}`);
  }

  /** In Prometheus's text format. */
  async metrics(timeoutMs = DEFAULT_TIMEOUT_MS): Promise<string> {
    const { status, text } = await this.#request('/metrics', null, timeoutMs);
    if (status === 200) return text;
    throw new ConsensusError('RPC_ERROR', `${this.url}/metrics answered ${status}: ${text.slice(0, 200)}`);
  }

  /** Ends the requests that are under way. The client can be used again. */
  close(): void {
    this.#agent.destroy();
  }

  #parse<Value>(text: string): Value {
    try {
      return { ...JSON.parse(text) } as Value;
    } catch {
      throw new ConsensusError(
        'RPC_ERROR',
        `${this.url} does not answer in JSON, so another program may have that port.`,
      );
    }
  }

  #request(
    path: string,
    body: Uint8Array | null,
    timeoutMs: number,
  ): Promise<{ status: number; text: string }> {
    return new Promise((resolve, reject) => {
      const fail = (cause: NodeJS.ErrnoException): void => {
        const reason = cause.code === 'ECONNREFUSED' ? 'connection refused' : cause.message;
        reject(new ConsensusError('UNREACHABLE', `${this.url}: ${reason}`, { cause }));
      };
      const outgoing = request(
        new URL(path, this.url),
        { method: body ? 'POST' : 'GET', agent: this.#agent },
        (incoming) => {
          const chunks: Buffer[] = [];
          let bytes = 0;
          incoming.on('data', (chunk: Buffer) => {
            if ((bytes += chunk.length) > MAX_ANSWER_BYTES)
              outgoing.destroy(new Error('the answer is too large'));
            else chunks.push(chunk);
          });
          incoming.on('end', () =>
            resolve({ status: incoming.statusCode ?? 0, text: Buffer.concat(chunks).toString() }),
          );
          incoming.on('error', fail);
        },
      );
      const timer = setTimeout(
        () => outgoing.destroy(new Error(`no answer within ${timeoutMs} ms`)),
        timeoutMs,
      );
      outgoing
        .on('error', fail)
        .on('close', () => clearTimeout(timer))
        .end(body ?? undefined);
    });
  }
}
