// A token ledger. An account is a client's public key in hex, and the operator's admin key starts with all tokens.
//
//   consensus testnet --engine simplex --app examples/ledger.js --dir net --load 0
//
// A request is `pay ACCOUNT AMOUNT`, signed by the payer. A query takes an account and gives its balance.
import { createHash } from 'node:crypto';
import { withSignedRequests } from '@consensus-engines/core';

const SUPPLY = 1_000_000;
const PAYMENT = /^pay ([0-9a-f]{64}) ([1-9]\d{0,8})$/;
const MALFORMED = { code: 1, log: 'expected "pay ACCOUNT AMOUNT"' };

const text = (bytes) => Buffer.from(bytes).toString();

export default function createLedger() {
  // Only accounts that hold tokens are kept, so the supply bounds the state.
  let balances = new Map();
  // Each payment is folded into the hash, which spares hashing every balance after every block.
  let hash = '';

  const balanceOf = (account) => balances.get(account) ?? 0;

  function credit(account, amount) {
    balances.set(account, balanceOf(account) + amount);
    if (balanceOf(account) === 0) balances.delete(account);
    hash = createHash('sha256').update(`${hash} ${account} ${amount}`).digest('hex');
  }

  function pay(from, request) {
    // A faulty leader can put anything in a block, so execution checks again.
    const [, to, amount] = PAYMENT.exec(text(request)) ?? [];
    if (to === undefined) return MALFORMED;
    if (balanceOf(from) < Number(amount)) return { code: 2, log: `the balance is only ${balanceOf(from)}` };
    credit(from, -Number(amount));
    credit(to, Number(amount));
    const attributes = Object.entries({ from, to, amount }).map(([key, value]) => ({ key, value }));
    return { code: 0, events: [{ type: 'payment', attributes }] };
  }

  // The wrapper checks signatures and sequence numbers, and says who sent each request.
  return withSignedRequests({
    initChain({ adminKey }) {
      [balances, hash] = [new Map(), ''];
      if (adminKey) credit(adminKey, SUPPLY);
      return { appHash: Buffer.from(hash, 'hex') };
    },

    checkTx: (request) => (PAYMENT.test(text(request)) ? { code: 0 } : MALFORMED),

    finalizeBlock({ transactions, senders }) {
      const results = senders.map((sender, position) => pay(sender, transactions.at(position)));
      return { results, appHash: Buffer.from(hash, 'hex') };
    },

    query: ({ data }) => ({ code: 0, value: Buffer.from(String(balanceOf(text(data)))) }),

    snapshot: () => Buffer.from(JSON.stringify([[...balances], hash])),

    restore(snapshot) {
      const [entries, savedHash] = JSON.parse(text(snapshot));
      [balances, hash] = [new Map(entries), savedHash];
    },
  });
}
