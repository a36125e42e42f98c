import {
  ConsensusError,
  type EngineDefinition,
  type EpochChange,
  type EpochConfig,
  fromHex,
  MAX_VALIDATORS,
  type Member,
  type MemberUpdate,
  ValidatorSet,
} from '@consensus-engines/core';
import { memberSchema } from '@consensus-engines/core/internal';
import type { SignatureScheme } from '@consensus-engines/crypto';
import { z } from 'zod';
import type { Genesis } from './genesis.js';

const MAX_MEMBERS = 2 * MAX_VALIDATORS;

export const epochChangeSchema: z.ZodType<EpochChange> = z.strictObject({
  members: z
    .array(
      memberSchema
        .partial()
        .extend({ identity: memberSchema.shape.identity, remove: z.boolean().optional() }),
    )
    .max(2 * MAX_MEMBERS)
    .optional(),
  engine: z.string().max(200).optional(),
  options: z.record(z.string(), z.json()).optional(),
});

/**
 * The members, engine and options after a change, still under the old epoch's number.
 * Throws `INVALID_CHANGE`, for reasons that depend on replicated state alone, or `ENGINE_MISSING`.
 */
export function applyEpochChange(
  genesis: Genesis,
  scheme: SignatureScheme,
  engines: readonly EngineDefinition[],
  config: EpochConfig,
  change: EpochChange,
): EpochConfig {
  const engine = change.engine ?? config.engine;
  const permitted = [...new Set([genesis.engine, ...genesis.permittedEngines])];
  if (!permitted.includes(engine)) {
    throw invalid(`genesis does not permit the engine "${engine}". Choose one of ${permitted.join(', ')}`);
  }
  const options = change.options ?? (change.engine === undefined ? config.options : {});
  const parsed = findEngine(engines, engine).options.safeParse(options);
  if (!parsed.success) throw invalid(`${engine} refuses these options: ${z.prettifyError(parsed.error)}`);

  const members = (change.members ?? []).reduce(
    (all, update) => updated(all, update, scheme),
    config.members,
  );
  checkMembers(members);
  if (genesis.threshold !== null && votersOf(members) !== votersOf(config.members)) {
    throw invalid(
      'threshold shares were dealt to the present validators, so they cannot change. Start a new chain',
    );
  }
  return { number: config.number, engine, options, members };
}

export function findEngine(engines: readonly EngineDefinition[], name: string): EngineDefinition {
  const definition = engines.find((engine) => engine.name === name);
  if (definition !== undefined) return definition;
  throw new ConsensusError(
    'ENGINE_MISSING',
    `The chain uses the engine "${name}", which this node lacks. Install its package, add it to the node's engines and start again.`,
  );
}

export function checkMembers(members: readonly Member[]): void {
  if (members.length > MAX_MEMBERS) throw invalid(`an epoch has at most ${MAX_MEMBERS} members. Remove some`);
  for (const field of ['identity', 'publicKey'] as const) {
    if (new Set(members.map((member) => member[field])).size < members.length) {
      throw invalid(`two members have the same ${field}. Give each its own keys`);
    }
  }
  const weights = members.map(({ weight }) => weight).filter((weight) => weight > 0);
  if (weights.length === 0) throw invalid('no validator would be left. Add one first');
  try {
    new ValidatorSet(weights);
  } catch (error) {
    throw invalid(error instanceof Error ? error.message.replace(/\.$/, '') : 'the weights are out of range');
  }
}

/** Refuses a malformed key, an identity point, and a rogue key that could cancel others in an aggregate. */
export function checkKey({ identity, publicKey, possession }: Member, scheme: SignatureScheme): void {
  const name = identity.slice(0, 8);
  try {
    scheme.verifier(fromHex(publicKey));
  } catch {
    throw invalid(
      `the voting key of ${name} is not a usable ${scheme.name} key. Make one with \`consensus keygen\``,
    );
  }
  if (scheme.aggregation?.verifyPossession(fromHex(publicKey), fromHex(possession)) === false) {
    throw invalid(
      `the voting key of ${name} has no valid proof of possession. Use the file from \`consensus keygen\``,
    );
  }
}

function updated(
  members: readonly Member[],
  update: MemberUpdate,
  scheme: SignatureScheme,
): readonly Member[] {
  const { identity } = update;
  const old = members.find((member) => member.identity === identity);
  if (old === undefined && (update.remove === true || update.publicKey === undefined)) {
    throw invalid(`${identity.slice(0, 8)} is not a member. To admit it, give its voting key`);
  }
  if (update.remove === true) return members.filter((member) => member !== old);
  const member: Member = {
    identity,
    publicKey: update.publicKey ?? old?.publicKey ?? '',
    possession: update.possession ?? old?.possession ?? '',
    weight: update.weight ?? old?.weight ?? 0,
    address: update.address ?? old?.address ?? '',
  };
  if (member.publicKey !== old?.publicKey || member.possession !== old.possession) checkKey(member, scheme);
  return old === undefined ? [...members, member] : members.map((other) => (other === old ? member : other));
}

function votersOf(members: readonly Member[]): string {
  return members.flatMap(({ identity, weight }) => (weight > 0 ? [identity, weight] : [])).join();
}

function invalid(reason: string): ConsensusError {
  return new ConsensusError('INVALID_CHANGE', `These validators and engine cannot be used: ${reason}.`);
}
