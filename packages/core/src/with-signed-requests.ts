import { sha256 } from '@consensus-engines/crypto';
import type { Application, Awaitable, BlockOutcome, DecidedBlock, TxResult } from './application.js';
import { asBuffer, fromHex, toHex } from './bytes.js';
import { ClientTable } from './client-table.js';
import { ConsensusError } from './errors.js';
import { Payload, type TxId, txIdOf } from './payload.js';
import { parseRequest } from './signed-request.js';

/** A query on this path gives the `ClientState` of the key in `data` as JSON, or of all clients if it is empty. */
export const CLIENTS_PATH = '/signed-requests/clients';

/** Any application is one. It may also read who sent each transaction: keys in hex, by position. */
export interface RequestApplication extends Omit<Application, 'finalizeBlock'> {
  finalizeBlock(block: DecidedBlock & { readonly senders: readonly string[] }): Awaitable<BlockOutcome>;
}

/**
 * Admits only requests that a known client has signed, and executes each at most once, for ever. The application
 * sees their bodies alone. The first clients are the chain's admin key and `clients`, alike on every node.
 */
export function withSignedRequests(
  app: RequestApplication,
  { clients = [] }: { readonly clients?: readonly string[] } = {},
): Application {
  if (app.info !== undefined) {
    throw new ConsensusError(
      'UNSUPPORTED_APPLICATION',
      'The host rebuilds the clients\' sequence numbers by replay, so a wrapped application cannot resume from its own height. Remove its "info".',
    );
  }
  let table = new ClientTable('', null, []);
  const withHash = <T extends { readonly appHash: Uint8Array }>(outcome: T): T => ({
    ...outcome,
    appHash: sha256(Buffer.concat([fromHex(table.hash), outcome.appHash])),
  });

  return {
    initChain(genesis) {
      const keys = new Set([genesis.adminKey ?? [], clients].flat().map((key) => key.toLowerCase()));
      table = new ClientTable(
        genesis.chainId,
        genesis.adminKey ?? null,
        [...keys].map((key) => ({ key, allowed: true, sequence: 0 })),
      );
      return after(app.initChain(genesis), withHash);
    },

    checkTx(transaction) {
      const request = table.check(transaction);
      if ('code' in request) return request;
      return request.kind === 'request' ? app.checkTx(request.body) : { code: 0 };
    },

    finalizeBlock(block) {
      const results: (TxResult | undefined)[] = [];
      const delivered: { position: number; client: string; body: Uint8Array }[] = [];
      for (const [position, id] of block.transactions.ids.entries()) {
        const request = table.check(block.transactions.at(position), id);
        if ('code' in request) {
          results[position] = request;
          continue;
        }
        table.execute(request, id);
        if (request.kind === 'request') delivered.push({ position, ...request });
      }
      const transactions = Payload.of(delivered.map(({ body }) => body));
      return after(
        app.finalizeBlock({ ...block, transactions, senders: delivered.map(({ client }) => client) }),
        (outcome) => {
          for (const [index, { position }] of delivered.entries())
            results[position] = outcome.results?.[index];
          return withHash({ ...outcome, results });
        },
      );
    },

    query(query) {
      if (query.path !== CLIENTS_PATH) return app.query(query);
      const answer = query.data.length === 0 ? table.list() : table.get(toHex(query.data));
      return { code: 0, value: Buffer.from(JSON.stringify(answer)) };
    },

    commit: app.commit?.bind(app),
    eventsOf: (transaction) => bodiesOf([transaction]).flatMap((body) => app.eventsOf?.(body) ?? []),
    ...proposalCalls(app),
    ...(app.snapshot &&
      app.restore && {
        snapshot: () =>
          after(app.snapshot?.(), (state) => Payload.of([table.save(), state ?? new Uint8Array()]).bytes),
        restore(snapshot, height) {
          const parts = Payload.parse(snapshot);
          table = ClientTable.load(parts.at(0));
          return app.restore?.(asBuffer(parts.at(1)), height);
        },
      }),
  };
}

/** The application judges bodies. It may reorder and drop them, but what it adds has no signature and is left out. */
function proposalCalls(app: RequestApplication): Pick<Application, 'prepareProposal' | 'processProposal'> {
  const [prepare, judge] = [app.prepareProposal?.bind(app), app.processProposal?.bind(app)];
  const unwrapped = <T extends { readonly transactions: Payload }>(proposal: T): T => ({
    ...proposal,
    transactions: Payload.of(bodiesOf([...proposal.transactions])),
  });
  return {
    processProposal: judge && ((proposal) => judge(unwrapped(proposal))),
    prepareProposal:
      prepare &&
      ((proposal) =>
        after(prepare(unwrapped(proposal)), (prepared) =>
          prepared?.transactions
            ? { ...prepared, transactions: rewrap(prepared.transactions, proposal.transactions) }
            : prepared,
        )),
  };
}

function bodiesOf(transactions: readonly Uint8Array[]): Uint8Array[] {
  return transactions
    .map(parseRequest)
    .flatMap((request) => (request?.kind === 'request' ? [request.body] : []));
}

/** The requests that carry the chosen bodies, and then the changes of clients. */
function rewrap(chosen: readonly Uint8Array[], offered: Payload): Uint8Array[] {
  const changes: Uint8Array[] = [];
  const byBody = new Map<TxId, Uint8Array[]>();
  for (const transaction of offered) {
    const [body] = bodiesOf([transaction]);
    if (body === undefined) changes.push(transaction);
    else if (!byBody.get(txIdOf(body))?.push(transaction)) byBody.set(txIdOf(body), [transaction]);
  }
  return [...chosen.flatMap((body) => byBody.get(txIdOf(body))?.splice(0, 1) ?? []), ...changes];
}

/** A value that is ready stays ready, so the simulator runs a synchronous application synchronously. */
function after<T, U>(value: Awaitable<T>, next: (value: T) => U): Awaitable<U> {
  const isPending = typeof (value as PromiseLike<T> | null | undefined)?.then === 'function';
  return isPending ? (value as PromiseLike<T>).then(next) : next(value as T);
}
