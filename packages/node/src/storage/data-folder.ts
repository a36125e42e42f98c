import { existsSync, mkdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { ConsensusError } from '@consensus-engines/core';
import { readDocument } from '@consensus-engines/formats/internal';
import type { Genesis } from '@consensus-engines/replica';
import { genesisHeader } from '@consensus-engines/replica/internal';
import { z } from 'zod';
import { onDisk, replaceFileSync, syncFolder } from './files.js';

const DATA_VERSION = 1;
const stampSchema = z.object({
  version: z.literal(DATA_VERSION),
  chainId: z.string(),
  genesisHash: z.string(),
});

export function dataPaths(folder: string): Record<'stamp' | 'votes' | 'blocks' | 'level', string> {
  return {
    stamp: join(folder, 'format.json'),
    votes: join(folder, 'votes.log'),
    blocks: join(folder, 'blocks'),
    level: join(folder, 'level'),
  };
}

/** Whether the folder holds this chain's data. Throws if it holds another's, or a newer format. */
export function holdsChain(folder: string, genesis: Genesis): boolean {
  const path = dataPaths(folder).stamp;
  if (!existsSync(path)) return false;
  const stamp = readDocument(path, stampSchema, { version: DATA_VERSION });
  if (stamp.genesisHash === genesisHeader(genesis).digest) return true;
  throw new ConsensusError(
    'OTHER_GENESIS',
    `${folder} holds a chain from another genesis (chain id ${JSON.stringify(stamp.chainId)}, hash ${stamp.genesisHash}). ` +
      'Put that config/genesis.json back, or move the data folder away to start on this one.',
  );
}

export function prepareFolder(folder: string, genesis: Genesis): Promise<void> {
  return onDisk(folder, async () => {
    const paths = dataPaths(folder);
    mkdirSync(paths.blocks, { recursive: true });
    if (holdsChain(folder, genesis)) return;
    const stamp = {
      version: DATA_VERSION,
      chainId: genesis.chainId,
      genesisHash: genesisHeader(genesis).digest,
    };
    replaceFileSync(paths.stamp, `${JSON.stringify(stamp, null, 2)}\n`);
    await syncFolder(dirname(folder));
  });
}
