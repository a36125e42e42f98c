import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, it } from 'vitest';
import {
  BUILT_IN_SCENARIOS,
  loadScenario,
  mergeScenario,
  parseScenario,
  readResults,
  readTestnetFile,
  scenarioToFile,
  scenarioToYaml,
} from '../src/index.js';
import { describeMachine } from '../src/internal.js';

const folder = mkdtempSync(join(tmpdir(), 'formats-'));
afterAll(() => rmSync(folder, { recursive: true }));

function save(name, text) {
  writeFileSync(join(folder, name), text);
  return join(folder, name);
}

const guide = readFileSync(new URL('../../../docs/scenarios.md', import.meta.url), 'utf8');
const example = /```yaml\n([^`]*)```/.exec(guide)[1];

describe('scenarios', () => {
  it("turns the guide's example into plain numbers", () => {
    const { durationMs, network, faults } = parseScenario(example);
    expect(durationMs).toBe(60_000);
    expect(network).toMatchObject({ delayMs: 50, jitterMs: 5, bandwidthBitsPerSecond: 1e8 });
    expect(faults).toContainEqual({
      type: 'drop',
      atMs: 22_000,
      untilMs: 25_000,
      from: [1],
      to: [2, 3],
      kinds: ['commit'],
    });
    expect(faults).toContainEqual({ type: 'skew', atMs: 37_000, node: 1, byMs: -30_000 });
    expect(new Set(faults.map(({ type }) => type)).size).toBe(11);
  });

  it.each([
    example,
    'blocks: 5\nnetwork: { delay: 0.30000000000000004ms }',
    `{ name: "=<script>: #", engine: "dbft:2.0", options: { Depth: [1, "2"] }, scheme: p256, payload: batches, shards: 2,
       seed: 0, weights: [3, 1], threshold: true, baseTimeout: 2s, idleInterval: 0, maxBlockBytes: 1MiB, checkpointInterval: 5,
       duplicateWindow: 7, retainBlocks: 9, processing: true, disk: { sync: 1e-7ms }, app: { failBuild: 0.1, temporal: 0.2 },
       load: { to: [1, 0], until: 3s, size: 1KiB }, faults: [{ at: 1s, drop: {} }, { at: 0, drop: { probability: 0.5 } }],
       network: { matrix: { regions: ["1", b], ms: [[0, 8], [9, 0]] }, roundTrip: true, regions: [B], reorder: 0.1 } }`,
  ])('writes scenario %# back exactly', (text) => {
    const scenario = parseScenario(text);
    expect(parseScenario(scenarioToYaml(scenario))).toStrictEqual(scenario);
    expect(parseScenario(JSON.stringify(scenarioToFile(scenario)))).toStrictEqual(scenario);
  });

  it.each([
    ['nodes: 3\nweights: [1, 2]', ':2: weights: 2 weights for 3 nodes'],
    ['byzantine: { 4: silent }', 'There is no node 4'],
    ['byzantine: { one: silent }', 'Expected a node number'],
    ['byzantine: { 1: equivocat }', 'Did you mean "equivocate"?'],
    [
      'faults:\n- { at: 9s, heal: true }\n- { at: 1s, crash: [7] }',
      ':3: faults[1].crash: There is no node 7',
    ],
    ['faults: [{ at: 1s, crash: leeder }]', 'Did you mean "leader"?'],
    ['faults: [{ at: 2s, until: 1s, pause: 0 }]', 'until: This must be later'],
    ['faults: [{ at: 1s, until: 2s, heal: true }]', 'until: This goes only with'],
    ['faults: [{ at: 1s }]', 'Nothing happens'],
    ['faults: [{ at: 1s, crash: 0, pause: 1 }]', 'an entry of its own'],
    ['faults: [{ at: 1s, partition: [0, 1] }]', 'Expected a list'],
    ['faults: [{ at: 1s, partition: [[0, 1], [1]] }]', 'Node 1 is named twice'],
    ['nodes: 1\nfaults: [{ at: 1s, validators: { 0: 0 } }]', 'leaves no validator'],
    ['network: { delay: 5ms, preset: wan }', 'Both delay and preset'],
    ['network: { preset: wan, regions: [Tokio] }', 'Did you mean "Tokyo"?'],
    ['network: { matrix: { regions: [a, b], ms: [[0]] } }', 'a row and a column for each region'],
  ])('refuses %j', (text, message) => {
    expect(() => parseScenario(text)).toThrow(message);
  });

  it('keeps mempools full only for a delay alone', () => {
    const delay = { delay: '50ms' };
    const files = [
      { network: delay },
      { network: { ...delay, jitter: '1ms' } },
      { network: delay, load: { rate: 0 } },
      {},
    ];
    expect(files.map((file) => parseScenario(file).load.backlog)).toEqual([true, false, false, false]);
  });

  it('lets overrides win, and checks the outcome', () => {
    const path = save('example.yaml', example);
    const scenario = loadScenario(path, { nodes: 7, seed: undefined, network: { preset: 'wan' } });
    expect(scenario).toMatchObject({ nodes: 7, seed: 7, network: { preset: 'wan', loss: 0.01 } });
    expect(scenario.network.delayMs).toBeUndefined();
    expect(() => mergeScenario(scenario, { nodes: 2 })).toThrow('There is no node 3');
  });

  it('finds a matrix beside the file, and keeps the regions in use', () => {
    save('m.csv', ',a,b,c\na,0,1,2\nb,3,0,4\nc,5,6,0');
    const { network } = loadScenario(save('m.yaml', 'network: { matrix: m.csv, regions: [C, a] }'));
    expect(network.matrix).toEqual({
      regions: ['a', 'c'],
      ms: [
        [0, 2],
        [5, 0],
      ],
    });
  });

  it("keeps a file's regions for a matrix that a flag names", () => {
    const matrix = save('flag.csv', ',a,b\na,0,1\nb,3,0');
    const { network } = loadScenario(save('regions.yaml', 'network: { regions: [b] }'), {
      network: { matrix },
    });
    expect(network.regions).toEqual(['b']);
  });

  it('builds each built-in scenario for the size asked', () => {
    for (const { name } of BUILT_IN_SCENARIOS) {
      expect(loadScenario(name.toUpperCase(), { nodes: 7 })).toMatchObject({ name, nodes: 7 });
    }
    expect(loadScenario('partition', { nodes: 5 }).faults[0].groups).toEqual([
      [0, 1],
      [2, 3, 4],
    ]);
    expect(() => loadScenario('losy')).toThrow('Did you mean "lossy"?');
  });
});

describe('stored files', () => {
  const settings = scenarioToFile(parseScenario(example));
  const run = {
    version: 1,
    source: 'simulated',
    engine: 'qbft',
    nodes: 4,
    scheme: 'ed25519',
    settings,
    blocks: 3,
  };

  it('reads one result or a set', () => {
    const set = { version: 1, machine: describeMachine(), results: Array(300).fill(run) };
    expect(readResults(save('run.json', JSON.stringify({ ...run, later: 1 }))).results).toEqual([run]);
    expect(readResults(save('set.json', JSON.stringify(set, null, 2)))).toEqual(set);
    expect(() => readResults(save('new.json', '{"version": 2}'))).toThrow('format version 2');
  });

  it('reads testnet.json', () => {
    const node = { id: 0, home: 'node0', rpc: 'http://127.0.0.1:26657', pid: 4242 };
    const read = (nodes) =>
      readTestnetFile(save('testnet.json', JSON.stringify({ version: 1, engine: 'qbft', nodes })));
    expect(read([node]).nodes).toEqual([node]);
    expect(() => read([node, node])).toThrow('same id');
  });
});
