/** How an operator names a member: by a node's number, its home, its member.json or a public key. */
import { existsSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { type Member, type MemberUpdate, toHex } from '@consensus-engines/core';
import { memberSchema } from '@consensus-engines/core/internal';
import {
  CryptoError,
  ed25519,
  parsePublicKeyFile,
  type PublicKeyFile,
  schemeNamed,
} from '@consensus-engines/crypto';
import { InputError } from '@consensus-engines/formats';
import { parseDocument } from '@consensus-engines/formats/internal';
import { memberOf, readHome } from '@consensus-engines/node';
import { homePaths, type MemberState } from '@consensus-engines/node/internal';
import type { Network } from '@consensus-engines/testnet';
import { nodeOf } from '@consensus-engines/testnet/internal';
import { z } from 'zod';

const MEMBER_VERSION = 1;
const MAX_KEY_FILE_BYTES = 2 ** 20;

const memberFileSchema = memberSchema
  .omit({ weight: true })
  .extend({ version: z.literal(MEMBER_VERSION), scheme: z.string() });

export interface MemberFlags {
  readonly node?: number;
  readonly key?: string;
  readonly identity?: string;
}

/** All that the operator needs in order to admit a node, and nothing secret. Returns the file's path. */
export function writeMemberFile(home: string, scheme: string, { weight, ...member }: Member): string {
  const path = memberFileOf(home);
  const file: z.input<typeof memberFileSchema> = { version: MEMBER_VERSION, scheme, ...member };
  writeFileSync(path, `${JSON.stringify(file, null, 2)}\n`);
  return path;
}

/** For a present member this is its identity alone, and for another node also its voting key. */
export function resolveMember(
  network: Network,
  members: readonly MemberState[],
  flags: MemberFlags,
): MemberUpdate {
  const { scheme } = network.genesis;
  const isMember = (identity: string): boolean => members.some((member) => member.identity === identity);
  if (flags.node !== undefined) {
    const { identity, address, home } = nodeOf(network, flags.node);
    if (isMember(identity)) return { identity };
    const { weight, ...keys } =
      network.genesis.members.find((member) => member.identity === identity) ?? memberOfHome(home, scheme);
    return { ...keys, address };
  }
  const identity = flags.identity === undefined ? undefined : ed25519KeyFrom(flags.identity);
  if (flags.key === undefined) {
    if (identity !== undefined) return { identity };
    throw new InputError('BAD_CALL', 'Name the member with --node, --key or --identity.');
  }
  const { identity: own, ...keys } = readKeys(flags.key, scheme);
  const holder = members.find((member) =>
    [member.public_key, member.identity].includes(keys.publicKey ?? ''),
  );
  if (holder !== undefined && identity === undefined) return { identity: holder.identity };
  const named = identity ?? own ?? (scheme === ed25519.name ? keys.publicKey : undefined);
  if (named !== undefined) return { ...keys, identity: named };
  throw new InputError(
    'BAD_CALL',
    `${flags.key} holds only a ${scheme} voting key. Give the node's Ed25519 identity key with --identity, or pass the member.json that "consensus init --join" wrote.`,
  );
}

function memberFileOf(home: string): string {
  return join(home, 'member.json');
}

function readKeys(path: string, scheme: string): Partial<MemberUpdate> {
  const isHome = (folder: string): boolean => existsSync(homePaths(folder).identityKey);
  // A voting key inside a home stands for that node.
  const home = [path, dirname(dirname(path))].find(
    (folder) => isHome(folder) && (folder === path || path.endsWith(join('config', 'voting-key.json'))),
  );
  if (home !== undefined) {
    const { weight, ...member } = memberOfHome(home, scheme);
    return existsSync(memberFileOf(home))
      ? { ...member, address: readKeys(memberFileOf(home), scheme).address }
      : member;
  }
  const text = readSmallFile(path);
  if (text.includes('"identity"')) {
    const {
      version,
      scheme: actual,
      ...member
    } = parseDocument(text, memberFileSchema, { name: path, version: MEMBER_VERSION });
    requireScheme(path, actual, scheme);
    return member;
  }
  const file = parsePublicKey(path, text);
  requireScheme(path, file.scheme.name, scheme);
  return { publicKey: toHex(file.publicKey), possession: file.possession ? toHex(file.possession) : '' };
}

function memberOfHome(home: string, scheme: string): Member {
  const { genesis, config, ...keys } = readHome(home);
  requireScheme(home, genesis.scheme, scheme);
  const listen = config.p2p.listen ?? '';
  return memberOf(keys, {
    scheme: schemeNamed(scheme),
    address: /^(0\.0\.0\.0|\[::\]):/.test(listen) ? '' : listen,
  });
}

export function ed25519KeyFrom(hexOrPath: string): string {
  if (/^[0-9a-f]{64}$/i.test(hexOrPath)) return hexOrPath.toLowerCase();
  const file = parsePublicKey(hexOrPath, readSmallFile(hexOrPath));
  requireScheme(hexOrPath, file.scheme.name, ed25519.name);
  return toHex(file.publicKey);
}

function parsePublicKey(path: string, text: string): PublicKeyFile {
  try {
    return parsePublicKeyFile(text);
  } catch (error) {
    throw error instanceof CryptoError ? new InputError(error.code, `${path}: ${error.message}`) : error;
  }
}

export function requireScheme(path: string, actual: string, expected: string): void {
  if (actual === expected) return;
  throw new InputError(
    'WRONG_KEY',
    `${path} holds a key for ${actual}, where one for ${expected} is needed. Make one with "consensus keygen --scheme ${expected}".`,
  );
}

function readSmallFile(path: string): string {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (stats?.isFile() && stats.size <= MAX_KEY_FILE_BYTES) return readFileSync(path, 'utf8');
  throw new InputError(
    'UNREADABLE_FILE',
    `${path} ${stats ? 'is not a key file' : 'does not exist'}. Check the path.`,
  );
}
