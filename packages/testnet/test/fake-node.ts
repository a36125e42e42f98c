import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { Payload } from '@consensus-engines/core';
import { onTestFinished } from 'vitest';
import type { BenchTarget } from '../src/bench/session.js';
import { RpcClient } from '../src/client.js';

const BLOCK_MS = 10;

/** A chain of one node that misbehaves as a test tells it to. By default it commits all that it is sent. */
export async function fakeNode() {
  const node = {
    perBlock: Infinity,
    poolLimit: Infinity,
    /** From other clients, in each block. */
    foreign: 0,
    /** Accepts transactions from /txs, and forgets them. */
    loses: false,
    height: 0,
    committed: 0,
    readings: 0,
  };
  const pool: (() => void)[] = [];
  const timer = setInterval(() => {
    const block = pool.splice(0, node.perBlock);
    node.height += Number(block.length > 0);
    node.committed += block.length + node.foreign;
    for (const tell of block) tell();
  }, BLOCK_MS);

  const server = createServer(async (request, response) => {
    const body = await buffer(request);
    const answer = (value: object, status = 200) => response.writeHead(status).end(JSON.stringify(value));
    if (request.url === '/metrics') {
      node.readings += 1;
      return response.end(
        `consensus_height ${node.height}\nconsensus_transactions_total ${node.committed}\n`,
      );
    }
    if (request.url === '/') {
      if (pool.length >= node.poolLimit) return answer({ error: { data: 'mempool is full' } });
      return pool.push(() => answer({ result: { height: node.height, check_tx: {}, tx_result: {} } }));
    }
    const { count } = Payload.parse(body);
    if (pool.length + count > node.poolLimit) return answer({}, 429);
    if (!node.loses) for (let added = 0; added < count; added++) pool.push(() => {});
    return answer({ accepted: count, rejected: [] });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const client = new RpcClient(`http://127.0.0.1:${(server.address() as AddressInfo).port}`);
  onTestFinished(() => {
    clearInterval(timer);
    client.close();
    server.close();
  });
  const nodes = [{ id: 0, client }];
  const network = { nodes, genesis: { parameters: { baseTimeoutMs: 1000, idleIntervalMs: 1000 } } };
  return { node, target: { network, nodes } as unknown as BenchTarget };
}
