// What each release wrote must still open. `npm run samples` writes this version's files.
import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { parsePublicKeyFile, readKeyFile, schemeNamed, schemeNames } from '@consensus-engines/crypto';
import { loadScenario, readResults, readTestnetFile } from '@consensus-engines/formats';
import { createKvStore } from '@consensus-engines/kvstore';
import { openChain, readGenesis, startNode } from '@consensus-engines/node';
import { auditChain } from '@consensus-engines/replica';
import { TraceReplayer } from '@consensus-engines/sim/internal';
import { describe, expect, onTestFinished, test } from 'vitest';
import { BUILT_IN_ENGINES, loadBuiltInVariants } from '../dist/modules/engines.js';
import { cli, scratch } from './harness.js';

const SAMPLES = join(import.meta.dirname, '../../../samples');
const { version } = JSON.parse(readFileSync(new URL('../package.json', import.meta.url), 'utf8'));
const releases = readdirSync(SAMPLES).filter((name) => /^\d/.test(name));
const engines = (await loadBuiltInVariants()).map(({ definition }) => definition);

/** Opening a home writes to it. */
function copyOf(path: string) {
  const copy = join(scratch(), basename(path));
  cpSync(path, copy, { recursive: true });
  return copy;
}

async function start(home: string) {
  const node = await startNode({ home, engines, app: createKvStore(), log: { level: 'silent' } });
  onTestFinished(() => node.stop());
  return node;
}

function readSteps(path: string) {
  const replayer = new TraceReplayer({ engines });
  return readFileSync(path, 'utf8')
    .split('\n')
    .flatMap((line) => replayer.read(line) ?? []);
}

const readPublicKey = (path: string) => parsePublicKeyFile(readFileSync(path, 'utf8'));

describe.each(releases)('what %s wrote', (release) => {
  const at = (...parts: string[]) => join(SAMPLES, release, ...parts);

  test.each(readdirSync(at('networks')))('a %s home verifies, and its node carries on', async (engine) => {
    const home = copyOf(at('networks', engine, 'node0'));
    const genesis = readGenesis(at('networks', engine, 'genesis.json'));
    const store = await openChain(home);
    const scheme = schemeNamed(genesis.scheme);
    const audit = await auditChain({ genesis, scheme, engines, store, app: createKvStore() });
    await store.close();
    expect(audit).toMatchObject({ ok: true, epochs: 2 });

    const node = await start(home);
    const { value } = await node.query({ path: '', data: Buffer.from('first') });
    expect(Buffer.from(value!).toString()).toBe('written before the change');
    expect((await node.commit(Buffer.from('next=1'))).height).toBeGreaterThan(audit.height);
    await expect(node.commit(Buffer.from('count=0'))).rejects.toMatchObject({ code: 'DUPLICATE_TX' });
    expect(readTestnetFile(at('networks', engine, 'testnet.json'))).toMatchObject({
      engine,
      nodes: [{ id: 0, home: 'node0' }],
    });
  });

  test('each key signs for its public half', () => {
    const message = Buffer.from('sample');
    for (const name of readdirSync(at('keys')).filter((name) => name.endsWith('.pub.json'))) {
      const { scheme, publicKey } = readPublicKey(at('keys', name));
      const { key } = readKeyFile(at('keys', name.replace('.pub', '')));
      expect(scheme.verifier(publicKey).verify(message, key.sign(message)), name).toBe(true);
    }
  });

  test('the scenario, the results and the trace are read', () => {
    const { network, faults } = loadScenario(at('scenario.yaml'));
    expect(network).toMatchObject({ delayMs: 50, loss: 0.01 });
    expect(faults).toHaveLength(7);
    expect(readResults(at('result.json')).results).toMatchObject([{ safety: 'ok', liveness: 'ok' }]);
    expect(readResults(at('result-set.json')).results).toMatchObject([
      { engine: 'simplex' },
      { engine: 'qbft' },
    ]);
    // A later engine may act otherwise on the same events, so the effects are not compared.
    const senders = readSteps(at('trace.jsonl')).flatMap(({ event }) => ('from' in event ? event.from : []));
    expect(new Set(senders).size).toBe(4);
  });
});

test('this version has samples of every engine and scheme', () => {
  expect(readdirSync(join(SAMPLES, version, 'networks')).sort()).toEqual([...BUILT_IN_ENGINES].sort());
  const keys = schemeNames.flatMap((name) => [`${name}.json`, `${name}.pub.json`]);
  expect(readdirSync(join(SAMPLES, version, 'keys')).sort()).toEqual(keys.sort());
});

describe('a newer version is refused, and the file is left alone', () => {
  const REFUSAL = /version 99\b.* 1\. Upgrade/;
  const HOME = join(SAMPLES, version, 'networks/simplex/node0');

  function raiseVersion(path: string) {
    let bytes = readFileSync(path);
    if (path.endsWith('votes.log')) bytes.writeUInt32BE(99, 4);
    else bytes = Buffer.from(bytes.toString().replace(/(version"?: ?)1\b/, (_, key) => `${key}99`));
    writeFileSync(path, bytes);
    return bytes;
  }

  test.each<[string, (path: string) => unknown]>([
    ['keys/ed25519.json', readKeyFile],
    ['keys/ed25519.pub.json', readPublicKey],
    ['networks/simplex/testnet.json', readTestnetFile],
    ['scenario.yaml', loadScenario],
    ['result.json', readResults],
    ['result-set.json', readResults],
    ['trace.jsonl', readSteps],
  ])('%s', (name, read) => {
    const path = copyOf(join(SAMPLES, version, name));
    raiseVersion(path);
    expect(() => read(path)).toThrow(
      expect.objectContaining({ code: 'NEWER_VERSION', message: expect.stringMatching(REFUSAL) }),
    );
  });

  test.each([
    'config/config.json',
    'config/genesis.json',
    'config/identity-key.json',
    'config/voting-key.json',
    'data/format.json',
    'data/votes.log',
  ])('%s of a home', async (name) => {
    const home = copyOf(HOME);
    const bytes = raiseVersion(join(home, name));
    const error = await start(home).catch((error) => error);
    expect(error).toMatchObject({ code: 'NEWER_VERSION', message: expect.stringMatching(REFUSAL) });
    expect(error.message).toContain(basename(name));
    expect(readFileSync(join(home, name)).equals(bytes)).toBe(true);
  });

  test('by the command, with exit code 2', async () => {
    const path = join(scratch(), 'twins.json');
    writeFileSync(path, '{ "version": 99 }');
    expect(await cli('twins', '--scenario', path)).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(REFUSAL),
    });
  });
});
