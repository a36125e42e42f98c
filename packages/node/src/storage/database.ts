import { ConsensusError } from '@consensus-engines/core';
import { Level } from 'level';
import { damaged, diskError } from './files.js';

/** On Node, `Level` is LevelDB, which can also be told to compact. */
export type Database = Level<string, Buffer> & { compactRange(from: string, to: string): Promise<void> };

/** LevelDB's lock on its folder is what keeps a second process off a home. The system frees it on any exit. */
export async function openDatabase(folder: string): Promise<Database> {
  const database = new Level<string, Buffer>(folder, { valueEncoding: 'buffer', maxOpenFiles: 100 });
  try {
    await database.open();
    return database as Database;
  } catch (error) {
    const cause = ((error as Error).cause ?? error) as NodeJS.ErrnoException;
    if (cause.code === 'LEVEL_CORRUPTION') throw damaged(folder, cause.message);
    if (cause.code !== 'LEVEL_LOCKED') throw diskError(folder, cause);
    throw new ConsensusError(
      'HOME_IN_USE',
      `${folder} is in use by a running node. Stop that node first: two on one home could sign conflicting votes.`,
    );
  }
}
