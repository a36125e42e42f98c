import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { switchEngine, type Testnet } from '@consensus-engines/testnet';
import { type Commit, Load } from '@consensus-engines/testnet/internal';
import { beforeAll, describe, expect, test } from 'vitest';
import {
  clientOf,
  expectEveryWriteOnce,
  isLong,
  quickCli,
  quickJson,
  scratch,
  startNetwork,
  Writers,
} from './harness.js';

describe('one chain through all six engines', () => {
  let testnet: Testnet;
  let dir: string;
  const commits: Commit[] = [];

  beforeAll(async () => {
    testnet = await startNetwork({ observers: 1 });
    dir = testnet.network.dir;
    testnet.on('activity', (id, activity) => id === 0 && commits.push(...activity.commits));
  });

  test(
    'gains a validator and loses one under load, and keeps every write',
    { timeout: 180_000 },
    async () => {
      const writers = new Writers(testnet, [0, 1, 2, 4]);
      const load = new Load(testnet, { rate: isLong ? 1000 : 20, sizeBytes: 256, to: [0, 1, 2, 3, 4] });
      const nodesOf = (members: { node: number }[]) => members.map(({ node }) => node);
      const toEngine = (engine: string) => async () =>
        expect((await switchEngine(testnet.network, { engine })).state.engine).toBe(engine);
      const changes = {
        'switch to tendermint': async () =>
          expect(await quickJson('switch', '--dir', dir, '--engine', 'Tendermint')).toMatchObject({
            engine: 'tendermint',
            epoch: 1,
          }),
        'add node 4': async () =>
          expect(
            nodesOf((await quickJson('validators', 'add', '--dir', dir, '--node', 4)).validators),
          ).toEqual([0, 1, 2, 3, 4]),
        'switch to dbft': toEngine('dbft'),
        'switch to hotstuff': toEngine('hotstuff'),
        'remove node 3': async () =>
          expect(
            nodesOf((await quickJson('validators', 'remove', '--dir', dir, '--node', 3)).observers),
          ).toEqual([3]),
        'switch to smartbft': toEngine('smartbft'),
        'switch to qbft': toEngine('qbft'),
      };
      for (const change of Object.values(changes)) {
        await writers.more(isLong ? 40 : 4);
        await change();
      }
      await writers.more(isLong ? 40 : 4);
      load.stop();
      expect(await clientOf(testnet, 4).state()).toMatchObject({ voting: true, engine: 'qbft', epoch: 7 });
      await expectEveryWriteOnce(testnet, writers, [0, 1, 2, 3, 4]);

      const pauses = Object.keys(changes).map((name, epoch) => {
        const first = commits.findIndex((commit) => commit.epoch === epoch + 1);
        return `${name}: ${Math.round(commits[first].atMs - commits[first - 1].atMs)} ms`;
      });
      const gaps = commits.slice(1).map(({ atMs }, index) => atMs - commits[index].atMs);
      const median = Math.round(gaps.sort((a, b) => a - b)[gaps.length >> 1]);
      console.log(`Pause in commits at each change, where the median is ${median} ms\n${pauses.join('\n')}`);
    },
  );

  test('verify accepts the result', async () => {
    const audit = await quickJson('verify', '--home', join(dir, 'node0'));
    expect(audit).toMatchObject({ ok: true, epochs: 8, height: commits.at(-1)!.height });
  });

  test('verify rejects a home with one altered byte in a block', async () => {
    const home = join(scratch(), 'copy');
    cpSync(join(dir, 'node0'), home, { recursive: true });
    const blocks = join(home, 'data', 'blocks');
    const segment = join(blocks, readdirSync(blocks)[0]);
    const bytes = readFileSync(segment);
    bytes[bytes.indexOf('writer0/1=1') + 10] ^= 1;
    writeFileSync(segment, bytes);
    const { code, stdout } = await quickCli('verify', '--home', home, '--json');
    expect(code).toBe(1);
    expect(JSON.parse(stdout)).toMatchObject({ ok: false, problem: expect.stringMatching(/block \d+/i) });
  });
});
