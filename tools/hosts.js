// Runs apps/cli/test/hosts.test.ts in network, mount and process namespaces of its own. The machine's network is
// never touched, and the kernel removes every link, rule and process when the run ends, however it ends.
// Usage: npm run test:hosts -- [ENGINE]
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readlinkSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fail, root, say } from './bootstrap/run.js';

const TIME_LIMIT_MS = 300_000;
const PACKAGES = { unshare: 'util-linux', ip: 'iproute2', nft: 'nftables' };
const ISOLATED = ['--net', '--mount', '--pid', '--mount-proc', '--kill-child'];

if (process.platform !== 'linux' || process.getuid() !== 0) fail('This test needs root, on Linux.', 2);
for (const [program, name] of Object.entries(PACKAGES)) {
  if (spawnSync(program, ['-V']).error) fail(`This test needs ${program}. Install ${name}.`, 2);
}

const scratch = mkdtempSync(join(tmpdir(), 'consensus-hosts-'));
const vitest = ['node_modules/vitest/vitest.mjs', 'run', '--reporter=verbose', 'apps/cli/test/hosts.test.ts'];
const child = spawn('unshare', [...ISOLATED, process.execPath, ...vitest], {
  cwd: root,
  stdio: 'inherit',
  env: {
    ...process.env,
    TMPDIR: scratch,
    HOSTS_ENGINE: process.argv[2] ?? 'simplex',
    HOSTS_OUTER_NAMESPACES: ['net', 'mnt'].map((kind) => readlinkSync(`/proc/self/ns/${kind}`)).join(' '),
  },
});
const end = () => child.kill('SIGKILL');
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, end);
setTimeout(() => (say(`No end after ${TIME_LIMIT_MS / 1000} s.`), end()), TIME_LIMIT_MS).unref();

const [status] = await once(child, 'exit');
rmSync(scratch, { recursive: true, force: true, maxRetries: 5 });
process.exit(status ?? 1);
