// Four validators inside one program, with an application and a leader schedule of its own.
// A real program would run one node, and keep its home.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Application } from '@consensus-engines/core';
import { simplex } from '@consensus-engines/engine-simplex';
import {
  createGenesis,
  generateNodeKeys,
  memberOf,
  type RunningNode,
  startNode,
  writeHome,
} from '@consensus-engines/node';

/** Counts transactions. The node replays blocks after a restart, so it need store nothing. */
function createCounter(): Application {
  let count = 0;
  const state = (): Uint8Array => Buffer.from(String(count));
  return {
    initChain: () => ({ appHash: state() }),
    checkTx: () => ({ code: 0 }),
    finalizeBlock({ transactions }) {
      count += transactions.count;
      return { appHash: state() };
    },
    query: () => ({ code: 0, value: state() }),
  };
}

const folder = mkdtempSync(join(tmpdir(), 'embed-'));
const allKeys = Array.from({ length: 4 }, () => generateNodeKeys());
const members = allKeys.map((keys) => memberOf(keys));
const genesis = createGenesis({ chainId: 'embedded', timeMs: Date.now(), engine: simplex.name, members });

const nodes: RunningNode[] = [];
try {
  for (const [index, keys] of allKeys.entries()) {
    const home = join(folder, `node${index}`);
    // Port 0 takes any free port, and each node dials those that started before it.
    const peers = nodes.map((node) => `${node.identity}@${node.peerAddress}`);
    writeHome(home, {
      ...keys,
      genesis,
      config: { p2p: { listen: '127.0.0.1:0', peers }, rpc: { listen: null }, logLevel: 'warn' },
    });
    const node = await startNode({
      home,
      engines: [simplex],
      app: createCounter(),
      // Each leader serves two rounds running.
      leaders: (epoch) => (height, round) => Math.floor((height + round) / 2) % epoch.validators.size,
    });
    nodes.push(node);
  }

  for (const [index, node] of nodes.entries()) {
    await node.commit(Buffer.from(`hello from ${index}`));
    const { value } = await node.query({ path: '', data: new Uint8Array() });
    console.log(`node ${index} counts ${Buffer.from(value ?? []).toString()}`);
  }
} finally {
  await Promise.all(nodes.map((node) => node.stop()));
  rmSync(folder, { recursive: true });
}
