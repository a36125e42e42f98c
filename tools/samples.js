// Writes this version's samples of the stored formats into samples/VERSION. Usage: npm run samples
import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { readKeyFile, schemeNames } from '@consensus-engines/crypto';
import { parseScenario, scenarioToYaml } from '@consensus-engines/formats';
import { createKvStore } from '@consensus-engines/kvstore';
import { startNode } from '@consensus-engines/node';
import { writeConfig } from '@consensus-engines/node/internal';
import { adminTransaction } from '@consensus-engines/replica';
import { loadEngines } from '../apps/cli/dist/modules/engines.js';
import { inRoot, say } from './bootstrap/run.js';
import { readManifest } from './bootstrap/workspace.js';

const CHAIN_ID = 'test-only-sample';
const KEY_WARNING = 'TEST ONLY. This key is public. Never use it on a real network.';
/** Between them, the homes hold every signature scheme, batches and threshold signatures. */
const FEATURES = {
  tendermint: '--scheme secp256k1',
  dbft: '--scheme p256',
  hotstuff: '--scheme bls12-381 --threshold',
  smartbft: '--scheme rsa',
  qbft: '--payload batches',
};
const SCENARIO = {
  nodes: 4,
  weights: [2, 1, 1, 1],
  duration: '20s',
  network: { delay: '50ms', jitter: '5ms', loss: 0.01, bandwidth: '100Mbit' },
  load: { rate: 50, size: 256, to: [0, 1] },
  byzantine: { 3: 'equivocate' },
  faults: [
    { at: '1s', crash: [1] },
    { at: '2s', restart: [1] },
    { at: '3s', partition: [[0], [1, 2, 3]] },
    { at: '4s', heal: true },
    { at: '5s', until: '6s', drop: { from: [1], to: [2] } },
    { at: '7s', validators: { 1: 2 } },
    { at: '9s', switch: 'qbft' },
  ],
};

const scratch = mkdtempSync(join(tmpdir(), 'consensus-samples-'));
process.on('exit', () => rmSync(scratch, { recursive: true, force: true }));

/** Paths are relative, so that no sample names a folder of this machine. */
function consensus(line) {
  const args = [inRoot('apps/cli/bin/run.js'), ...line.trim().split(' ')];
  return execFileSync(process.execPath, args, { cwd: scratch, stdio: ['ignore', 'pipe', 'inherit'] });
}

/** One validator, so that its home runs on by itself, with two epochs, checkpoints and a block after them. */
async function writeNetwork(engine) {
  const folder = `networks/${engine.name}`;
  const chain = `--chain-id ${CHAIN_ID} --checkpoint-interval 4 ${FEATURES[engine.name] ?? ''}`;
  consensus(`init --engine ${engine.name} --nodes 1 --dir ${folder} ${chain}`);
  const home = join(scratch, folder, 'node0');
  writeConfig(home, { p2p: { listen: null }, rpc: { listen: null }, logLevel: 'warn' });
  const adminKey = readKeyFile(join(scratch, folder, 'admin-key.json'));

  const node = await startNode({ home, engines: [engine], app: createKvStore() });
  await node.commit(Buffer.from('first=written before the change'));
  const change = { members: [{ identity: node.identity, address: 'node0.invalid:26656' }] };
  await node.commit(adminTransaction(CHAIN_ID, 0, change, adminKey.key));
  for (let count = 0; count < 4; count++) await node.commit(Buffer.from(`count=${count}`));
  while (node.status().lastCheckpoint === null) await setTimeout(10);
  await node.commit(Buffer.from('last=written after the change'));
  await node.stop();
}

function writeKeys() {
  mkdirSync(join(scratch, 'keys'));
  for (const scheme of schemeNames) consensus(`keygen --scheme ${scheme} --out keys/${scheme}.json`);
}

function writeRuns() {
  writeFileSync(join(scratch, 'scenario.yaml'), scenarioToYaml(parseScenario(SCENARIO)));
  writeFileSync(join(scratch, 'result.json'), consensus('simulate --scenario scenario.yaml --json'));
  consensus('compare --engines simplex,qbft --nodes 2 --blocks 5 --out result-set.json');
  consensus('simulate --engine simplex --delay 10ms --blocks 1 --load 0 --trace trace.jsonl');
}

function markPrivateKeys() {
  for (const name of readdirSync(scratch, { recursive: true }).filter((name) => name.endsWith('.json'))) {
    const file = JSON.parse(readFileSync(join(scratch, name), 'utf8'));
    if (!('secret' in file)) continue;
    writeFileSync(join(scratch, name), `${JSON.stringify({ warning: KEY_WARNING, ...file }, null, 2)}\n`);
  }
}

for (const { definition } of await loadEngines()) await writeNetwork(definition);
writeKeys();
writeRuns();
markPrivateKeys();

const destination = inRoot('samples', readManifest(inRoot('apps/cli')).version);
rmSync(destination, { recursive: true, force: true });
// Level makes its lock and its diary again when it opens.
cpSync(scratch, destination, {
  recursive: true,
  filter: (path) => !/^(LOCK|LOG(\.old)?)$/.test(basename(path)),
});
say(`Wrote ${destination}.`);
