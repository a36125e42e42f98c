import * as dbft from '@consensus-engines/engine-dbft';
import dbftTesting from '@consensus-engines/engine-dbft/testing';
import * as hotstuff from '@consensus-engines/engine-hotstuff';
import hotstuffTesting from '@consensus-engines/engine-hotstuff/testing';
import * as qbft from '@consensus-engines/engine-qbft';
import qbftTesting from '@consensus-engines/engine-qbft/testing';
import * as simplex from '@consensus-engines/engine-simplex';
import simplexTesting from '@consensus-engines/engine-simplex/testing';
import * as smartbft from '@consensus-engines/engine-smartbft';
import smartbftTesting from '@consensus-engines/engine-smartbft/testing';
import * as tendermint from '@consensus-engines/engine-tendermint';
import tendermintTesting from '@consensus-engines/engine-tendermint/testing';
import type { SimEngine } from '../src/index.js';

export const ENGINES: SimEngine[] = [
  [simplex, simplexTesting],
  [tendermint, tendermintTesting],
  [dbft, dbftTesting],
  [hotstuff, hotstuffTesting],
  [smartbft, smartbftTesting],
  [qbft, qbftTesting],
].flatMap(([{ variants }, testing]) => variants.map((definition) => ({ definition, testing })));

export const NAMES = ENGINES.map(({ definition }) => definition.name);

export function engine(name: string): SimEngine {
  return ENGINES[NAMES.indexOf(name)];
}
