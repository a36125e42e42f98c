import { existsSync, mkdirSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { type Member, toHex } from '@consensus-engines/core';
import {
  bls12381,
  ed25519,
  type KeyFile,
  type KeyPair,
  readKeyFile,
  schemeNamed,
  type SignatureScheme,
  writeKeyFile,
} from '@consensus-engines/crypto';
import { InputError } from '@consensus-engines/formats';
import { checkValue, readDocument } from '@consensus-engines/formats/internal';
import type { Genesis } from '@consensus-engines/replica';
import { GENESIS_VERSION, genesisSchema } from '@consensus-engines/replica/internal';
import { CONFIG_VERSION, configSchema, type NodeConfig, type NodeConfigInput } from './config.js';
import { replaceFileSync } from './storage/files.js';

const SHARE_FILE = /^threshold-share-(\d+)\.json$/;
/** Room for the largest validator set with RSA keys, and an application's initial state. */
const MAX_GENESIS_BYTES = 64 * 2 ** 20;

export interface HomePaths {
  readonly configFolder: string;
  readonly config: string;
  readonly genesis: string;
  readonly identityKey: string;
  readonly votingKey: string;
  readonly data: string;
}

export interface NodeKeys {
  /** Ed25519. It names the node and pins its TLS links. */
  readonly identityKey: KeyPair;
  /** In the chain's scheme. Without one, the node only watches. */
  readonly votingKey: KeyPair | null;
  /** BLS shares, on a chain with threshold signatures. */
  readonly thresholdShares?: readonly KeyPair[];
}

export interface Home extends NodeKeys {
  readonly config: NodeConfig;
  readonly genesis: Genesis;
  /** The identity key's public half, in hex. */
  readonly identity: string;
}

export interface NewHome extends NodeKeys {
  readonly genesis: Genesis;
  readonly config?: NodeConfigInput;
  /** Needed only for a scheme that is not built in. */
  readonly scheme?: SignatureScheme;
}

export function homePaths(home: string): HomePaths {
  const configFolder = join(home, 'config');
  return {
    configFolder,
    config: join(configFolder, 'config.json'),
    genesis: join(configFolder, 'genesis.json'),
    identityKey: join(configFolder, 'identity-key.json'),
    votingKey: join(configFolder, 'voting-key.json'),
    data: join(home, 'data'),
  };
}

export function generateNodeKeys(
  scheme: SignatureScheme = ed25519,
): NodeKeys & { readonly votingKey: KeyPair } {
  return { identityKey: ed25519.generateKey(), votingKey: scheme.generateKey() };
}

/** The entry for genesis or for an epoch change. By default the weight is 1 and the node only dials out. */
export function memberOf(
  { identityKey, votingKey }: NodeKeys,
  {
    scheme = ed25519,
    weight = 1,
    address = '',
  }: { scheme?: SignatureScheme; weight?: number; address?: string } = {},
): Member {
  const possession = votingKey && scheme.aggregation?.provePossession(votingKey);
  return {
    identity: toHex(identityKey.publicKey),
    publicKey: votingKey ? toHex(votingKey.publicKey) : '',
    possession: possession ? toHex(possession) : '',
    weight,
    address,
  };
}

/** Writes `config/`. Keys are never overwritten, so this throws on a home that has some. */
export function writeHome(home: string, content: NewHome): void {
  const { genesis, config = {}, identityKey, votingKey, thresholdShares = [] } = content;
  const paths = homePaths(home);
  const scheme = content.scheme ?? schemeNamed(genesis.scheme);
  checkValue(config, configSchema, paths.config);
  writeKeyFile(paths.identityKey, ed25519, identityKey);
  if (votingKey) writeKeyFile(paths.votingKey, scheme, votingKey);
  for (const [index, share] of thresholdShares.entries()) {
    writeKeyFile(join(paths.configFolder, `threshold-share-${index}.json`), bls12381, share);
  }
  writeJson(paths.genesis, genesis);
  writeConfig(home, config);
}

/** Checks the settings, and replaces `config/config.json` atomically. */
export function writeConfig(home: string, config: NodeConfigInput): void {
  const paths = homePaths(home);
  checkValue(config, configSchema, paths.config);
  mkdirSync(paths.configFolder, { recursive: true });
  writeJson(paths.config, { version: CONFIG_VERSION, ...config });
}

export function readConfig(home: string): NodeConfig {
  const path = homePaths(home).config;
  if (!existsSync(path)) {
    throw new InputError(
      'NOT_A_HOME',
      `${home} is not a node's home, as ${path} is missing. Make one with "consensus init".`,
    );
  }
  return readDocument(path, configSchema, { version: CONFIG_VERSION });
}

export function readGenesis(path: string): Genesis {
  return readDocument(path, genesisSchema, { version: GENESIS_VERSION, maxBytes: MAX_GENESIS_BYTES });
}

/** Reads `config/`. Pass `scheme` only if the chain's is not built in. */
export function readHome(home: string, scheme?: SignatureScheme): Home {
  const paths = homePaths(home);
  const config = readConfig(home);
  const genesis = readGenesis(paths.genesis);
  const readKey = (path: string, expected: string): KeyPair =>
    keyOfScheme(readKeyFile(path, scheme), expected, path);
  const identityKey = readKey(paths.identityKey, ed25519.name);
  const shareFiles = readdirSync(paths.configFolder)
    .filter((name) => SHARE_FILE.test(name))
    .sort((a, b) => a.length - b.length || (a < b ? -1 : 1));
  return {
    config,
    genesis,
    identity: toHex(identityKey.publicKey),
    identityKey,
    votingKey: existsSync(paths.votingKey) ? readKey(paths.votingKey, genesis.scheme) : null,
    thresholdShares: shareFiles.map((name) => readKey(join(paths.configFolder, name), bls12381.name)),
  };
}

function keyOfScheme({ scheme, key }: KeyFile, expected: string, path: string): KeyPair {
  if (scheme.name === expected.toLowerCase()) return key;
  throw new InputError(
    'WRONG_KEY',
    `${path} holds a key for ${scheme.name}, but this node needs one for ${expected}. Put the right key there.`,
  );
}

function writeJson(path: string, value: unknown): void {
  replaceFileSync(path, `${JSON.stringify(value, null, 2)}\n`);
}
