import { renameSync } from 'node:fs';
import { join } from 'node:path';
import { type Network, readNetwork } from '@consensus-engines/testnet';
import { beforeAll, describe, expect, test } from 'vitest';
import {
  BIN,
  caughtUp,
  clientOf,
  expectEveryWriteOnDisk,
  heightOf,
  json,
  scratch,
  startProgram,
  until,
  Writers,
} from './harness.js';
import { Hosts } from './namespaces.js';

const engine = process.env.HOSTS_ENGINE;
const ALL = [0, 1, 2, 3];

describe.skipIf(!engine)(
  `${engine ?? 'a network'} on four hosts (npm run test:hosts, as root)`,
  { timeout: 120_000 },
  () => {
    let hosts: Hosts;
    let net: { network: Network };
    let homes: string[];
    let nodes: ReturnType<typeof startProgram>[];
    let writers: Writers;

    async function untilPeerCounts(counts: number[]) {
      const has = async (id: number) =>
        (
          await clientOf(net, id)
            .state()
            .catch(() => null)
        )?.peers.length === counts[id];
      for (const id of ALL) await until(() => has(id));
    }

    /** A write that the node accepts now, and can commit only later. */
    async function pool(id: number, key: string) {
      expect(await clientOf(net, id).submit([Buffer.from(`${key}=kept`)])).toMatchObject({ accepted: 1 });
    }

    async function holds(id: number, key: string) {
      const data = Buffer.from(key).toString('hex');
      const { response } = await clientOf(net, id).call<{ response: { value: string } }>('abci_query', {
        data,
      });
      return response.value === btoa('kept');
    }

    beforeAll(async () => {
      hosts = new Hosts(ALL.length);
      const dir = scratch();
      await json('init', '--engine', engine!, '--dir', dir, '--hosts', hosts.names.join(','));
      net = { network: readNetwork(dir) };
      homes = net.network.nodes.map(({ home }) => {
        const moved = join(scratch(), 'home');
        renameSync(home, moved);
        return moved;
      });
      nodes = homes.map((home, id) =>
        startProgram([...hosts.on(id), process.execPath, BIN, 'node', '--home', home]),
      );
      await untilPeerCounts([3, 3, 3, 3]);
    });

    test('commits under bench --attach', async () => {
      const file = join(net.network.dir, 'testnet.json');
      const { results } = await json('bench', '--attach', file, '--rate', 500, '--repeats', 1);
      expect(results).toMatchObject([{ nodes: 4, safety: 'ok', liveness: 'ok' }]);
      expect(results[0].transactions, results[0].collapse).toBeGreaterThan(0);
      console.log(`${results[0].txPerSecond} transactions a second, of 500 offered`);
    });

    test('goes on without a node that is cut off, which then catches up', async () => {
      writers = new Writers(net, ALL);
      await writers.more(20);
      hosts.partition([0], [1, 2, 3]);
      await pool(0, 'cut-off');
      await untilPeerCounts([0, 2, 2, 2]);
      const height = await heightOf(net, 0);
      await writers.more(10);
      expect(await heightOf(net, 0)).toBe(height);
      expect(await holds(1, 'cut-off')).toBe(false);

      hosts.heal();
      await untilPeerCounts([3, 3, 3, 3]);
      for (const id of ALL) await until(() => holds(id, 'cut-off'));
    });

    test('commits nothing while split in halves, and all of it afterwards', async () => {
      hosts.partition([0, 1], [2, 3]);
      await pool(0, 'left');
      await pool(3, 'right');
      await untilPeerCounts([1, 1, 1, 1]);
      for (const id of ALL)
        expect([await holds(id, 'left'), await holds(id, 'right')]).toEqual([false, false]);

      hosts.heal();
      await untilPeerCounts([3, 3, 3, 3]);
      for (const id of ALL) await until(async () => (await holds(id, 'left')) && holds(id, 'right'));
      await writers.more(20);
    });

    test('looks up the name of a peer again, and finds it at its new address', async () => {
      await writers.stop();
      hosts.forbidDialling(3);
      hosts.move(3);
      clientOf(net, 3).close();
      for (const id of [0, 1, 2]) {
        await until(async () => {
          const { peers } = await clientOf(net, id).call<{ peers: Record<string, unknown>[] }>('net_info');
          return peers.some((peer) => peer.remote_ip === hosts.addresses[3] && peer.is_outbound);
        });
      }
      expect(await clientOf(net, 3).commit(Buffer.from('moved=kept'))).toMatchObject({ code: 0 });
    });

    test('has every acknowledged write once, at its height, on all four disks', async () => {
      await caughtUp(net, ALL);
      for (const { child } of nodes) child.kill('SIGTERM');
      for (const { done } of nodes) expect((await done).code).toBe(0);
      expect(writers.acknowledged.size).toBeGreaterThanOrEqual(50);
      await expectEveryWriteOnDisk(homes, writers);
      console.log(`${writers.acknowledged.size} acknowledged writes`);
    });
  },
);
