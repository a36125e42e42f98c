import { ed25519 } from '@consensus-engines/crypto';
import { expect, test } from 'vitest';
import {
  type BlockOutcome,
  CLIENTS_PATH,
  NO_BYTES,
  Payload,
  type RequestApplication,
  signRequest,
  toHex,
  withSignedRequests,
} from '../src/index.js';

const [admin, alice, bob] = ['admin', 'alice', 'bob'].map((seed) => ed25519.generateKey(Buffer.from(seed)));
const request = (key, sequence: number, body = 'hello', chainId = 'chain') =>
  signRequest({ chainId, sequence, body: Buffer.from(body) }, key);
const change = (kind, sequence: number, client, key = admin) =>
  signRequest({ chainId: 'chain', sequence, kind, body: client.publicKey }, key);

function start(more: Partial<RequestApplication> = {}) {
  const seen: string[] = [];
  const app = withSignedRequests(
    {
      initChain: () => ({ appHash: NO_BYTES }),
      checkTx: () => ({ code: 0 }),
      query: () => ({ code: 0 }),
      snapshot: () => NO_BYTES,
      restore: () => undefined,
      finalizeBlock({ transactions, senders }) {
        const bodies = [...transactions].map((body) => Buffer.from(body).toString());
        seen.push(...bodies.map((body, position) => `${senders[position]} ${body}`));
        return { appHash: NO_BYTES, results: bodies.map((body) => ({ code: body === 'bad' ? 7 : 0 })) };
      },
      ...more,
    },
    { clients: [toHex(alice.publicKey)] },
  );
  app.initChain({ chainId: 'chain', adminKey: toHex(admin.publicKey), state: null, epoch: null as never });
  const finalize = (...transactions: Uint8Array[]) =>
    app.finalizeBlock({ transactions: Payload.of(transactions) } as never) as BlockOutcome;
  const codes = (...transactions: Uint8Array[]) => {
    const { results } = finalize(...transactions);
    return transactions.map((_, position) => results?.[position]?.code ?? 0);
  };
  return { app, seen, finalize, codes };
}

test('only fresh requests of known clients reach the application, and results keep their places', () => {
  const { codes, seen } = start();
  const block = [
    Buffer.from('plain'),
    request(alice, 2),
    request(alice, 2),
    request(alice, 1),
    request(bob, 1),
    request(alice, 3, 'hello', 'other'),
    request(alice, 9, 'bad'),
  ];
  expect(codes(...block)).toEqual([101, 0, 103, 103, 102, 104, 7]);
  expect(seen).toEqual(['hello', 'bad'].map((body) => `${toHex(alice.publicKey)} ${body}`));
});

test('no byte of a request can be altered, and a forgery uses up no number', () => {
  const { app, codes } = start();
  const original = request(alice, 1);
  expect(app.checkTx(original).code).toBe(0);
  const forgeries = [...original.keys()].map((at) =>
    original.map((byte, index) => (index === at ? byte ^ 1 : byte)),
  );
  expect(codes(...forgeries)).not.toContain(0);
  expect(codes(original)).toEqual([0]);
});

test('only the admin changes clients, and admitting one again allows no replay', () => {
  const { app, codes } = start();
  expect(codes(change('add-client', 1, bob, alice), change('add-client', 1, bob), request(bob, 1))).toEqual([
    102, 0, 0,
  ]);
  expect(codes(change('remove-client', 2, bob), request(bob, 2), change('add-client', 1, bob))).toEqual([
    0, 102, 103,
  ]);
  expect(codes(change('add-client', 3, bob), request(bob, 1))).toEqual([0, 103]);
  const { value } = app.query({ path: CLIENTS_PATH, data: bob.publicKey }) as { value: Buffer };
  expect(JSON.parse(value.toString())).toEqual({ key: toHex(bob.publicKey), allowed: true, sequence: 1 });
});

test('the hash and the snapshot cover the sequence numbers', () => {
  const [first, second] = [start(), start()];
  const { appHash } = first.finalize(request(alice, 5));
  expect(second.finalize().appHash).not.toEqual(appHash);
  second.app.restore?.(first.app.snapshot?.() as Uint8Array, 1);
  expect(second.finalize().appHash).toEqual(appHash);
  expect(second.codes(request(alice, 5), request(alice, 6))).toEqual([103, 0]);
});

test('a proposer reorders bodies, and the requests around them follow', async () => {
  const { app } = start({
    prepareProposal: async ({ transactions }) => ({
      transactions: [...transactions, Buffer.from('unsigned')].reverse(),
    }),
  });
  const offered = [request(alice, 1, 'a'), change('add-client', 2, bob), request(admin, 1, 'b')];
  const prepared = await app.prepareProposal?.({ transactions: Payload.of(offered) } as never);
  expect(prepared?.transactions?.map(toHex)).toEqual([offered[2], offered[0], offered[1]].map(toHex));
});

test('an application that resumes from its own height is refused', () => {
  expect(() => start({ info: () => ({ height: 0 }) })).toThrow('Remove its "info"');
});
