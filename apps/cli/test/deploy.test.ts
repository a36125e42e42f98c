import {
  chmodSync,
  copyFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { delimiter, join } from 'node:path';
import { RpcClient } from '@consensus-engines/testnet';
import { findBasePort } from '@consensus-engines/testnet/internal';
import { StatefulSet } from 'kubernetes-models/apps/v1';
import { Job } from 'kubernetes-models/batch/v1';
import { PodDisruptionBudget } from 'kubernetes-models/policy/v1';
import { ConfigMap, Secret, Service } from 'kubernetes-models/v1';
import { beforeAll, expect, test } from 'vitest';
import { parse, parseAllDocuments } from 'yaml';
import { tolerableOutages } from '../dist/deploy/kubernetes.js';
import { BIN, quickCli, quickJson, scratch, startProgram, until } from './harness.js';

const MODELS = { ConfigMap, Job, PodDisruptionBudget, Secret, Service, StatefulSet };
const CHAIN_ID = 'no: "$(HOME)"\n---\n# $x';
const IDS = [0, 1, 2];

const root = scratch();
const [dir, manifests] = [join(root, 'net'), join(root, 'kubernetes')];
let resources: ReturnType<typeof resourcesIn>;

/** Reads YAML 1.1, as Kubernetes does, and checks each resource against its published schema. */
function resourcesIn(folder: string) {
  const documents = readdirSync(folder).flatMap((file) =>
    parseAllDocuments(readFileSync(join(folder, file), 'utf8'), { version: '1.1' }),
  );
  const found = documents.map((document) => document.toJS());
  for (const resource of found) new MODELS[resource.kind](resource).validate();
  return found;
}

const find = (kind: string, name: string) =>
  resources.find((resource) => resource.kind === kind && resource.metadata.name === name);

const podOf = (id: number) => find('StatefulSet', `on-node${id}`).spec.template;

function projectedFiles(id: number): Record<string, string> {
  const entries = podOf(id).spec.volumes[0].projected.sources.flatMap(({ configMap, secret }) =>
    configMap
      ? Object.entries(find('ConfigMap', configMap.name).data)
      : Object.entries<string>(find('Secret', secret.name).data).map(([file, data]) => [file, atob(data)]),
  );
  return Object.fromEntries(entries);
}

/** Runs a container's command with this checkout as the image, after the kubelet's expansion of `$`. */
function startContainer(command: string[], env: Record<string, string> = {}) {
  const bin = scratch();
  writeFileSync(join(bin, 'consensus'), '#!/bin/sh\nexec "$TEST_NODE" "$TEST_BIN" "$@"\n', { mode: 0o755 });
  const expand = (word: string) =>
    word.replace(/\$\$|\$\((\w+)\)/g, (all, name) => (name ? (env[name] ?? all) : '$'));
  const PATH = bin + delimiter + process.env.PATH;
  return startProgram(command.map(expand), {
    cwd: bin,
    env: { ...env, PATH, TEST_NODE: process.execPath, TEST_BIN: BIN },
  });
}

beforeAll(async () => {
  await quickJson(
    'init',
    '--dir',
    dir,
    '--nodes',
    2,
    '--observers',
    1,
    '--threshold',
    '--chain-id',
    CHAIN_ID,
  );
  copyFileSync(join(dir, 'admin-key.json'), join(dir, 'node0', 'config', 'admin-key.json'));
  await quickJson('deploy', 'kubernetes', '--dir', dir, '--out', manifests, '--name', 'on');
  resources = resourcesIn(manifests);
});

test('each pod gets its own keys, and no file holds the admin key', () => {
  for (const id of IDS) {
    const { 'config.json': config, 'genesis.json': genesis, ...keys } = projectedFiles(id);
    const shares = id < 2 ? ['threshold-share-0.json'] : [];
    expect(JSON.parse(config).moniker).toBe(`node${id}`);
    expect(Object.keys(keys)).toEqual(['identity-key.json', ...shares, 'voting-key.json']);
    for (const [file, text] of Object.entries(keys))
      expect(text).toBe(readFileSync(join(dir, `node${id}`, 'config', file), 'utf8'));
    expect(JSON.parse(genesis).chainId).toBe(CHAIN_ID);
  }
  expect(resources.filter(({ kind }) => kind === 'Secret')).toHaveLength(3);
  expect(statSync(join(manifests, 'secrets.yaml')).mode & 0o777).toBe(0o600);
});

test('the service names every pod, ready or not, and the budget covers only validators', () => {
  const selected = (labels: object) =>
    IDS.filter((id) =>
      Object.entries(labels).every(([key, value]) => podOf(id).metadata.labels[key] === value),
    );
  const [service, budget] = [find('Service', 'on').spec, find('PodDisruptionBudget', 'on').spec];
  expect(service).toMatchObject({ clusterIP: 'None', publishNotReadyAddresses: true });
  expect(selected(service.selector)).toEqual(IDS);
  expect([selected(budget.selector.matchLabels), budget.minAvailable]).toEqual([[0, 1], 2]);
  for (const id of IDS)
    expect(selected(find('StatefulSet', `on-node${id}`).spec.selector.matchLabels)).toEqual([id]);
});

test.each([
  [[1], 0],
  [[1, 1, 1, 1, 0], 1],
  [[1, 1, 1, 1, 1, 1, 1], 2],
  [[1, 1, 1, 3], 0],
  [[1, 1, 1, 1, 1, 1, 1, 3], 1],
])('with weights %j, %i pods may be evicted', (weights, count) => {
  expect(tolerableOutages({ nodes: weights.map((weight) => ({ weight })) })).toBe(count);
});

test("the pods' commands and files make a network that commits and passes its probes", async () => {
  // Folders stand in for the volumes, and loopback ports for the pods' addresses.
  const basePort = await findBasePort(IDS.length);
  const localize = (text: string, id: number) => {
    for (const other of IDS) {
      const { metadata, spec } = find('StatefulSet', `on-node${other}`);
      text = text.replace(
        `@${metadata.name}-0.${spec.serviceName}:26656`,
        `@127.0.0.1:${basePort + 10 * other}`,
      );
    }
    return text.replace(
      /(?:0\.0\.0\.0|127\.0\.0\.1):2665([67])/g,
      (_, last) => `127.0.0.1:${basePort + 10 * id + (last - 6)}`,
    );
  };
  const [{ readinessProbe, livenessProbe }] = podOf(0).spec.containers;
  const probe = async () =>
    (await startProgram(readinessProbe.exec.command.map((word) => localize(word, 0))).done).code;
  expect(await probe()).toBe(1);

  for (const id of IDS) {
    const [{ command, volumeMounts }] = podOf(id).spec.containers;
    const pod = scratch();
    const config = join(pod, volumeMounts.find(({ name }) => name === 'config').mountPath);
    mkdirSync(join(config, '..data'), { recursive: true });
    for (const [file, text] of Object.entries(projectedFiles(id))) {
      writeFileSync(join(config, '..data', file), file === 'config.json' ? localize(text, id) : text);
      chmodSync(join(config, '..data', file), podOf(id).spec.volumes[0].projected.defaultMode);
      symlinkSync(join('..data', file), join(config, file));
    }
    startContainer(command.map((word) => (word.startsWith('/') ? join(pod, word) : word)));
  }
  const [first, , observer] = IDS.map((id) => new RpcClient(`http://127.0.0.1:${basePort + 10 * id + 1}`));
  await until(async () => (await observer.state().catch(() => null))?.peers.length === 2);
  expect(await observer.commit(Buffer.from('from=observer'))).toMatchObject({ code: 0 });
  expect((await fetch(first.url + livenessProbe.httpGet.path)).status).toBe(200);
  expect(await probe()).toBe(0);
});

test("a sweep's pods share its seeds, and the user's words reach it as they were", async () => {
  const out = join(root, 'sweep');
  const text = `no '$(JOB_COMPLETION_INDEX)' $$ "; exit 7`;
  const words = ['--engine', 'qbft', '--limit', '3', '--save-to', text, '--json'];
  const call = ['deploy', 'kubernetes', '--sweep', 'twins', '--shards', 2, '--out', out];
  expect(await quickCli(...call, '--', ...words)).toMatchObject({ code: 0 });
  const [{ spec }] = resourcesIn(out);
  expect(spec).toMatchObject({ completionMode: 'Indexed', completions: 2 });
  const [{ command }] = spec.template.spec.containers;
  const run = async (words: string[], index: number) =>
    (await startContainer(words, { JOB_COMPLETION_INDEX: String(index) }).done).stdout;

  expect([JSON.parse(await run(command, 0)).runs, JSON.parse(await run(command, 1)).runs]).toEqual([1, 2]);
  const echo = command.map((word) => word.replace('exec consensus', 'printf "%s\\n"'));
  expect((await run(echo, 0)).split('\n')).toEqual(['twins', '--jobs', '1', ...words, '--shard', '1/2', '']);
});

test('compose mounts the same files, behind a private folder, and publishes RPC where testnet.json expects it', async () => {
  const out = join(root, 'compose');
  await quickJson('deploy', 'compose', '--dir', dir, '--out', out);
  const { services } = parse(readFileSync(join(out, 'compose.yaml'), 'utf8'));
  const { nodes } = JSON.parse(readFileSync(join(dir, 'testnet.json'), 'utf8'));
  expect(statSync(join(out, 'config')).mode & 0o777).toBe(0o700);
  for (const id of IDS) {
    const { volumes, ports } = services[`node${id}`];
    const config = join(out, volumes[1].split(':')[0]);
    const files = readdirSync(config).map((file) => [file, readFileSync(join(config, file), 'utf8')]);
    const expected = projectedFiles(id);
    expected['config.json'] = expected['config.json'].replace(/@on-(node\d)-0\.on:/g, '@$1:');
    expect(Object.fromEntries(files)).toEqual(expected);
    expect(ports).toEqual([`${new URL(nodes[id].rpc).host}:26657`]);
  }
});

test.each([
  [['kubernetes', '--name', 'a\nb: c'], '--name: Expected'],
  [['compose', '--image', '${SECRET}'], '--image: Expected'],
  [['kubernetes', '--sweep', 'check', '--', '--shard', '1/2'], '--shard does not go with --sweep'],
  [['kubernetes', '--sweep', 'check', '--', '--seeds', 'many'], '--seeds: Expected a whole number'],
])('deploy %j is refused, and writes nothing', async (words, message) => {
  const { code, stderr } = await quickCli('deploy', '--out', join(root, 'refused'), ...words);
  expect([code, existsSync(join(root, 'refused'))]).toEqual([2, false]);
  expect(stderr).toContain(message);
});

test('files that differ are never overwritten', async () => {
  const { code, stderr } = await quickCli('deploy', 'kubernetes', '--dir', dir, '--out', manifests);
  expect([code, resourcesIn(manifests)]).toEqual([2, resources]);
  expect(stderr).toContain('network.yaml already exists');
});
