import { execFileSync, spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { expectEveryWriteOnce, isLong, startNetwork, until, Writers } from './harness.js';

const MIB = 2 ** 20;

// By default packages/node's tests stand in for this one, with an injected write error.
test.runIf(isLong)('a node stops on a full disk, and votes again once there is room', async ({ skip }) => {
  // With two validators, each block needs the vote of the node under test.
  const testnet = await startNetwork({ nodes: 2, 'base-timeout': '250ms' });
  const data = join(testnet.network.nodes[1].home, 'data');
  const disk = join(testnet.network.dir, 'disk');
  mkdirSync(disk);
  const mount = spawnSync('mount', ['-t', 'tmpfs', '-o', 'size=8m', 'tmpfs', disk]);
  skip(mount.status !== 0, 'Mounting a tmpfs needs Linux and root.');
  onTestFinished(async () => {
    await testnet.stop();
    execFileSync('umount', [disk]);
  });

  await testnet.kill(1);
  cpSync(data, disk, { recursive: true });
  rmSync(data, { recursive: true });
  symlinkSync(disk, data);
  await testnet.restart(1);
  const deaths: string[] = [];
  testnet.on('death', (_, message) => deaths.push(message));
  const writers = new Writers(testnet, [0, 0, 1, 1]);

  const ballast = join(disk, 'ballast');
  for (let time = 0; time < 3; time++) {
    await writers.more(20);
    expect(() => writeFileSync(ballast, Buffer.alloc(8 * MIB))).toThrow('ENOSPC');
    await until(() => deaths.length > time);
    expect(deaths[time]).toMatch(/^Node 1 stopped: .*Make room/);
    rmSync(ballast);
    await testnet.restart(1);
  }
  await writers.more(20);
  await expectEveryWriteOnce(testnet, writers, [0, 1]);
});
