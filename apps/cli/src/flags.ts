/** The flags that several commands share, and the scenario keys that they set. */
import { schemeNames } from '@consensus-engines/crypto';
import { BUILT_IN_SCENARIOS, NETWORK_PRESETS, type ScenarioFile } from '@consensus-engines/formats';
import { Flags, type Interfaces } from '@oclif/core';
import {
  bandwidthFlag,
  choiceFlag,
  durationFlag,
  integerFlag,
  integerListFlag,
  listFlag,
  numberFlag,
  pairFlag,
  sizeFlag,
} from './flag-types.js';

export const MAX_NODES = 1024;

export const engineFlag = Flags.string({
  helpValue: '<engine>',
  summary: 'A name from "consensus engines", or the path or package of your own. [default: simplex]',
});

export const enginesFlag = listFlag({
  summary: 'Names, paths or packages of engines. [default: each built-in engine once]',
});

export const optionFlag = pairFlag({
  multiple: true,
  multipleNonGreedy: true,
  summary: 'Sets an engine option. "consensus engines NAME" lists them.',
});

export const appFlag = Flags.string({
  helpValue: '<file>',
  summary: 'A module whose default export makes your application, or signed-kvstore. [default: kvstore]',
});

export const dirFlag = Flags.string({
  required: true,
  helpValue: '<folder>',
  summary: "The network's folder, which holds testnet.json.",
});

export const homeFlag = Flags.string({ required: true, helpValue: '<folder>', summary: "The node's home." });

export const ownEnginesFlag = listFlag({
  summary: 'Paths or packages of your own engines, in place of those that the home remembers.',
});

export const basePortFlag = integerFlag({
  min: 1,
  max: 65534,
  summary: 'Node I takes this plus 10 × I for peers, and the next port for RPC. [default: 26656 where free]',
});

export const adminKeyFlag = Flags.string({
  helpValue: '<file>',
  summary: "The key that signs the change. [default: admin-key.json in the network's folder]",
});

export const throughNodeFlag = integerFlag({
  summary: 'The node to ask. [default: the one with the most blocks]',
});

export const schemeFlag: Interfaces.FlagDefinition<string> = choiceFlag('scheme', schemeNames);

const chain = { helpGroup: 'CHAIN' };
/** What genesis fixes. */
export const chainFlags = {
  nodes: integerFlag({ ...chain, min: 1, max: MAX_NODES, summary: 'Validators. [default: 4]' }),
  weights: integerListFlag({ ...chain, min: 1, summary: "Each validator's voting weight." }),
  observers: integerFlag({
    ...chain,
    max: MAX_NODES,
    summary: 'More nodes, which follow and serve but do not vote.',
  }),
  option: optionFlag,
  scheme: schemeFlag({
    ...chain,
    summary: 'Signature scheme. [default: ed25519; a fast insecure one when simulated]',
  }),
  payload: choiceFlag('payload', ['inline', 'batches'])({
    ...chain,
    summary: 'Whether blocks carry transactions, or order batches of them. [default: inline]',
  }),
  shards: integerFlag({
    ...chain,
    min: 1,
    max: MAX_NODES,
    summary: 'Shards of the batch layer. [default: one for each validator]',
  }),
  threshold: Flags.boolean({
    ...chain,
    summary: 'Deals BLS shares, so that each block gets one signature under a group key.',
  }),
  'base-timeout': durationFlag({
    ...chain,
    summary: 'Time until followers act on a silent leader. [default: 1s]',
  }),
  'idle-interval': durationFlag({
    ...chain,
    summary: 'Time between blocks with no transactions. [default: 1s]',
  }),
  'max-block-bytes': sizeFlag({ ...chain, summary: 'Limit of a block. [default: just over 1MiB]' }),
  'checkpoint-interval': integerFlag({
    ...chain,
    min: 1,
    summary: 'Blocks between checkpoints. [default: 1000]',
  }),
  'duplicate-window': integerFlag({
    ...chain,
    min: 1,
    summary: 'Transactions within which a repeat is skipped. [default: 131072]',
  }),
  'retain-blocks': integerFlag({
    ...chain,
    min: 1,
    summary: 'Prunes blocks older than this many. [default: keep all]',
  }),
};

const link = { helpGroup: 'LINK' };
export const linkFlags = {
  delay: durationFlag({
    ...link,
    exclusive: ['network', 'latency-matrix'],
    summary: 'One-way time of every link.',
  }),
  network: choiceFlag(
    'network',
    NETWORK_PRESETS,
  )({
    ...link,
    exclusive: ['latency-matrix'],
    summary: 'A geographic model, with jitter. [default: continent when simulated]',
  }),
  'latency-matrix': Flags.string({
    ...link,
    helpValue: '<csv>',
    summary: 'One-way milliseconds, with regions in the first row and column.',
  }),
  'round-trip': Flags.boolean({ ...link, summary: 'The matrix holds round trips.' }),
  regions: listFlag({ ...link, summary: 'Places nodes in these regions in turn.' }),
  jitter: durationFlag({ ...link, summary: 'Each message takes the delay plus or minus up to this much.' }),
  loss: numberFlag({ ...link, max: 1, summary: 'Probability that a message is lost.' }),
  bandwidth: bandwidthFlag({ ...link, summary: "Each node's uplink, such as 100Mbit." }),
};

/** What a run does, simulated or real. */
export const runFlags = {
  scenario: Flags.string({
    helpValue: '<file|name>',
    summary: `A YAML or JSON file, or one of: ${BUILT_IN_SCENARIOS.map(({ name }) => name).join(', ')}. Flags override it.`,
  }),
  duration: durationFlag({ summary: 'Ends the run after this long.' }),
  blocks: integerFlag({ min: 1, summary: 'Ends the run after this many blocks.' }),
  load: numberFlag({
    summary: 'Transactions a second in all; 0 for none. [default: 200 simulated, 5 on a testnet]',
  }),
  'tx-size': sizeFlag({ summary: 'Size of each. [default: 256]' }),
};

export const simulationFlags = {
  seed: integerFlag({ summary: 'The source of all chance. [default: 1]' }),
  processing: Flags.boolean({
    summary: 'Charges virtual time for signing, verifying, hashing and disk syncs.',
  }),
};

export type ScenarioFlags = Partial<
  Omit<
    Interfaces.InferredFlags<typeof chainFlags & typeof linkFlags & typeof runFlags & typeof simulationFlags>,
    'json'
  >
> & { readonly engine?: string };

/** The flags as overrides for `loadScenario`. One that was not given overrides nothing. */
export function overridesFrom(flags: ScenarioFlags): ScenarioFile {
  return {
    engine: flags.engine,
    options: flags.option && Object.fromEntries(flags.option.map(({ key, value }) => [key, value])),
    nodes: flags.nodes,
    weights: flags.weights,
    observers: flags.observers,
    scheme: flags.scheme,
    payload: flags.payload,
    shards: flags.shards,
    threshold: flags.threshold,
    baseTimeout: flags['base-timeout'],
    idleInterval: flags['idle-interval'],
    maxBlockBytes: flags['max-block-bytes'],
    checkpointInterval: flags['checkpoint-interval'],
    duplicateWindow: flags['duplicate-window'],
    retainBlocks: flags['retain-blocks'],
    seed: flags.seed,
    processing: flags.processing,
    duration: flags.duration,
    blocks: flags.blocks,
    load: { rate: flags.load, size: flags['tx-size'] },
    network: {
      delay: flags.delay,
      preset: flags.network,
      matrix: flags['latency-matrix'],
      roundTrip: flags['round-trip'],
      regions: flags.regions,
      jitter: flags.jitter,
      loss: flags.loss,
      bandwidth: flags.bandwidth,
    },
  };
}
