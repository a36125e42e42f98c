/** A replayed step as people read it: what came in and what went out, each with what filters go by. */
import type { Digest, Effect, EngineDefinition, EngineEvent } from '@consensus-engines/core';
import type { ReplayedStep } from './replayer.js';

export interface TraceEntry {
  /** A message's kind, or else the type of the event or effect. */
  readonly kind: string;
  readonly height: number;
  /** The validators that it came from or goes to. */
  readonly peers: readonly number[] | 'all';
  readonly text: string;
  /** The label of the rule that caused an effect. */
  readonly rule?: string;
}

export interface TraceFilter {
  readonly kinds?: readonly string[];
  readonly heights?: readonly number[];
  readonly peers?: readonly number[];
  readonly rules?: readonly string[];
}

/** What a filter may name, besides an engine's kinds of message. */
export const TRACE_KINDS: readonly (EngineEvent<unknown, unknown> | Effect<unknown, unknown>)['type'][] = [
  'start',
  'timer',
  'built',
  'verified',
  'fetched',
  'decided',
  'transactions',
  'persist',
  'keep',
  'prune',
  'setTimer',
  'cancelTimer',
  'build',
  'cancelBuild',
  'verify',
  'fetchBlock',
  'fetchTransactions',
  'finalize',
  'sync',
  'forwardTransactions',
  'dropTransactions',
  'evidence',
  'reject',
  'leaderFailed',
  'note',
  'halt',
];

type Details = Partial<TraceEntry> & Pick<TraceEntry, 'text'>;

/** The step's event with the effects that match, or with all of them if the event does. Null if nothing matches. */
export function describeStep(
  step: ReplayedStep,
  filter: TraceFilter = {},
): { event: TraceEntry; effects: TraceEntry[] } | null {
  const { definition, height } = step;
  const entry = (kind: string, details: Details): TraceEntry => ({
    kind,
    peers: [],
    ...details,
    height: details.height || height,
  });
  const event = entry(step.event.type, describeEvent(step.event, definition));
  const effects = step.effects.map((effect) =>
    entry(effect.type, {
      ...describeEffect(effect, definition),
      ...(effect.rule !== '' && { rule: effect.rule }),
    }),
  );
  if (matches(event, filter)) return { event, effects };
  const matching = effects.filter((effect) => matches(effect, filter));
  return matching.length > 0 ? { event, effects: matching } : null;
}

function matches({ kind, height, peers, rule }: TraceEntry, filter: TraceFilter): boolean {
  const isAmong = (names: readonly string[] | undefined, name = ''): boolean =>
    names?.some((each) => each.toLowerCase() === name.toLowerCase()) ?? true;
  return (
    isAmong(filter.kinds, kind) &&
    isAmong(filter.rules, rule) &&
    (filter.heights?.includes(height) ?? true) &&
    (filter.peers?.some((peer) => peers === 'all' || peers.includes(peer)) ?? true)
  );
}

const short = (digest: Digest): string => digest.slice(0, 8);

function ofBlock(verb: string, { height, digest }: { height: number; digest: Digest }): Details {
  return { height, text: `${verb} ${short(digest)}, height ${height}` };
}

function ofMessage(
  message: unknown,
  definition: EngineDefinition,
  direction: string,
  peers: TraceEntry['peers'],
): Details {
  const { kind, height, round, proposes } = definition.describe(message);
  const place = [...(height > 0 ? [`height ${height}`] : []), `round ${round}`].join(', ');
  return {
    kind,
    height,
    peers,
    text: `${kind}${proposes ? ` ${short(proposes)}` : ''} ${direction} ${String(peers)}, ${place}`,
  };
}

function describeEvent(event: EngineEvent<unknown, unknown>, definition: EngineDefinition): Details {
  switch (event.type) {
    case 'start':
      return {
        text: `start ${definition.name} after block ${event.tip.height}, with ${event.records.length} records`,
      };
    case 'message':
      return ofMessage(event.message, definition, 'from', [event.from]);
    case 'timer':
      return { text: `${event.name} timer expires` };
    case 'built':
    case 'fetched':
      return ofBlock(event.type, event.block);
    case 'verified':
      return {
        text: `${short(event.digest)} is ${event.verdict === 'valid' ? 'valid' : `invalid (${event.verdict})`}`,
      };
    case 'decided':
      return ofBlock('synced to', event.tip);
    case 'transactions':
      return { text: `${event.count} transactions wait` };
  }
}

function describeEffect(effect: Effect<unknown, unknown>, definition: EngineDefinition): Details {
  switch (effect.type) {
    case 'send':
      return ofMessage(effect.message, definition, 'to', effect.to);
    case 'persist':
      return { text: `persist a record under ${effect.retention}` };
    case 'keep':
    case 'verify':
      return ofBlock(effect.type, effect.block);
    case 'prune':
      return { text: `prune below ${effect.below}` };
    case 'setTimer':
      return { text: `start ${effect.name} timer, ${Math.round(effect.afterMs)} ms` };
    case 'cancelTimer':
      return { text: `cancel ${effect.name} timer` };
    case 'build':
      return {
        height: effect.request.parent.height + 1,
        text: `build on ${short(effect.request.parent.digest)}`,
      };
    case 'cancelBuild':
      return { text: 'cancel the build' };
    case 'fetchBlock':
      return { peers: effect.from, text: `fetch ${short(effect.digest)}` };
    case 'fetchTransactions':
      return { peers: effect.from, ...ofBlock('fetch the transactions of', effect.header) };
    case 'finalize':
      return {
        height: effect.blocks.at(-1)?.height,
        text: effect.blocks.map((block) => ofBlock('finalize', block).text).join('; '),
      };
    case 'sync':
      return { peers: [effect.from], text: `sync to height ${effect.height} from ${effect.from}` };
    case 'forwardTransactions':
      return { peers: effect.to, text: `forward ${effect.ids.length} transactions to ${String(effect.to)}` };
    case 'dropTransactions':
      return { text: `drop ${effect.ids.length} transactions` };
    case 'evidence':
      return {
        peers: [effect.evidence.offender],
        text: `report ${effect.evidence.kind} by ${effect.evidence.offender}`,
      };
    case 'reject':
      return { peers: [effect.from], text: `reject ${effect.from}: ${effect.reason}` };
    case 'leaderFailed':
      return { peers: [effect.leader], text: `leader ${effect.leader} failed: ${effect.reason}` };
    case 'note':
      return { text: effect.text };
    case 'halt':
      return { text: `halt: ${effect.reason}` };
  }
}
