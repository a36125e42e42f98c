import {
  ConsensusError,
  type Effect,
  type Engine,
  type EngineDefinition,
  type EngineEvent,
  Epoch,
  fromJson,
  type LeaderSchedule,
  sameStatement,
  type Statement,
  type Verified,
  type Vote,
} from '@consensus-engines/core';
import { conform } from '@consensus-engines/core/internal';
import { insecure, schemeNamed } from '@consensus-engines/crypto';
import { InputError } from '@consensus-engines/formats';
import { checkVersion } from '@consensus-engines/formats/internal';
import { type ZodType, z } from 'zod';
import { describeStatement } from '../checkers/signatures.js';
import { eventSchemaOf, abridge, lineSchema, TRACE_VERSION, type TraceLine } from './format.js';

export interface ReplayOptions {
  readonly engines: readonly EngineDefinition[];
  /** Replays this node alone. */
  readonly node?: number;
  /** The same as in the recorded run, if that had any. */
  readonly leaders?: (epoch: Epoch) => LeaderSchedule;
  /** Names the trace in messages. */
  readonly name?: string;
}

export interface ReplayedStep {
  /** Its line in the trace. */
  readonly line: number;
  readonly node: number;
  readonly epoch: number;
  readonly definition: EngineDefinition;
  /** Where the engine stood before the step. */
  readonly height: number;
  readonly event: EngineEvent<unknown, unknown>;
  readonly effects: readonly Effect<unknown, unknown>[];
  /** How it differs from the recording. The engine's later steps then mean nothing. */
  readonly divergence: string | null;
}

interface Session {
  readonly definition: EngineDefinition;
  readonly epoch: number;
  readonly eventSchema: ZodType<EngineEvent<unknown, unknown>>;
  /** Made at the first step, whose signatures include those made by `create`. */
  readonly engine: () => Engine<unknown, unknown>;
}

const versionSchema = z.object({ type: z.literal('open'), version: z.number() });

/** Takes a trace line by line, and runs each recorded event through a fresh engine. */
export class TraceReplayer {
  /** Lines that a crash cut short. */
  tornLines = 0;
  readonly #chains = new Map<number, TraceLine<'open'>>();
  readonly #sessions = new Map<number, Session>();
  #signatures: Vote[] = [];
  #line = 0;
  /** A line that is not JSON. Only a new start, or the end of the trace, may follow it. */
  #tornLine: number | null = null;

  constructor(private readonly options: ReplayOptions) {}

  /** Null for a line that holds no step. Throws an `InputError` if the trace is damaged. */
  read(text: string): ReplayedStep | null {
    this.#line += 1;
    if (text.trim() === '') return null;
    const line = this.#parse(text);
    if (line === null) return null;
    if (line.type === 'open') {
      this.#tornLine = null;
      this.#chains.set(line.node, line);
      this.#sessions.delete(line.node);
      return null;
    }
    if (this.#tornLine !== null) throw this.#damaged('it is not JSON', this.#tornLine);
    if (line.node !== (this.options.node ?? line.node)) return null;
    if (line.type === 'step') return this.#step(line);
    this.#sessions.set(line.node, this.#openSession(line));
    return null;
  }

  #parse(text: string): TraceLine | null {
    let value: unknown;
    try {
      value = fromJson(text.replace(/^\uFEFF/, ''), z.unknown(), Infinity);
    } catch {
      if (this.#chains.size === 0 && !text.startsWith('{')) throw this.#damaged('it is not JSON');
      // A node may be killed again while it writes the line that starts it.
      if (this.#tornLine !== null && !isStartOfOpen(text))
        throw this.#damaged('it is not JSON', this.#tornLine);
      this.#tornLine = this.#line;
      this.tornLines += 1;
      return null;
    }
    const { data } = versionSchema.safeParse(value);
    if (data) checkVersion(data.version, TRACE_VERSION, this.options.name ?? 'The trace');
    return this.#conform(value, lineSchema);
  }

  #openSession({ node, config, anchor, self }: TraceLine<'epoch'>): Session {
    const chain = this.#chains.get(node);
    if (chain === undefined) throw this.#damaged(`no earlier line starts node ${node}`);
    const definition = this.options.engines.find(({ name }) => name === config.engine);
    if (definition === undefined) {
      throw new InputError(
        'UNKNOWN_NAME',
        `The trace needs the engine ${JSON.stringify(config.engine)}. Give its path or package among the engines.`,
      );
    }
    const epoch = new Epoch(
      chain.chainId,
      config,
      chain.scheme === insecure.name ? insecure : schemeNamed(chain.scheme),
    );
    const { baseTimeoutMs, idleIntervalMs, maxBlockBytes } = chain;
    const leaders = this.options.leaders?.(epoch) ?? null;
    const context = {
      epoch,
      self,
      anchor,
      baseTimeoutMs,
      idleIntervalMs,
      maxBlockBytes,
      leaders,
      sign: this.#sign,
    };
    const options = this.#conform(config.options, definition.options);
    let engine: Engine<unknown, unknown> | undefined;
    return {
      definition,
      epoch: config.number,
      eventSchema: eventSchemaOf(definition),
      engine: () => (engine ??= definition.create(context, options)),
    };
  }

  readonly #sign = <Kind extends string>(statement: Statement<Kind>): Verified<Vote<Kind>> => {
    const recorded = this.#signatures.shift();
    if (recorded && sameStatement(recorded, statement)) return recorded as Verified<Vote<Kind>>;
    const before = recorded ? describeStatement(recorded) : 'nothing';
    throw new ConsensusError(
      'DIVERGED',
      `It signs ${describeStatement(statement)}, where it had signed ${before}.`,
    );
  };

  #step(line: TraceLine<'step'>): ReplayedStep {
    const session = this.#sessions.get(line.node);
    if (session === undefined) throw this.#damaged(`no earlier line gives node ${line.node} an epoch`);
    const { definition, epoch } = session;
    const event = this.#conform(line.event, session.eventSchema);
    const where = { line: this.#line, node: line.node, epoch, definition, event };
    this.#signatures = line.signed;
    let height = 0;
    try {
      height = event.type === 'start' ? event.tip.height + 1 : session.engine().status().height;
      const effects = session.engine().step(event);
      return { ...where, height, effects, divergence: compare(line.effects, effects, this.#signatures) };
    } catch (error) {
      const message = error instanceof Error ? error.message : String(error);
      const isOurs = error instanceof ConsensusError && error.code === 'DIVERGED';
      return { ...where, height, effects: [], divergence: isOurs ? message : `It throws: ${message}` };
    }
  }

  #conform<Value>(value: unknown, schema: ZodType<Value>): Value {
    try {
      return conform(value, schema);
    } catch (error) {
      throw this.#damaged((error as Error).message);
    }
  }

  #damaged(reason: string, line = this.#line): InputError {
    const where = `${this.options.name ?? 'trace'}:${line}`;
    return new InputError(
      'BAD_VALUE',
      `${where}: Not a line of a trace (${reason}). Give a file that --trace wrote, or cut this one before that line.`,
    );
  }
}

function isStartOfOpen(text: string): boolean {
  const start = '{"type":"open"';
  return start.startsWith(text.slice(0, start.length));
}

function compare(
  recorded: readonly unknown[],
  effects: readonly Effect<unknown, unknown>[],
  unsigned: readonly Vote[],
): string | null {
  for (let at = 0; at < Math.max(recorded.length, effects.length); at++) {
    const effect = effects[at];
    const [before, now] = [recorded[at], effect && abridge(effect)].map(
      (each) => JSON.stringify(each) ?? 'nothing',
    );
    if (before !== now) return `Effect ${at + 1} differs.\nRecorded: ${before}\nReplayed: ${now}`;
  }
  return unsigned[0] ? `It no longer signs ${describeStatement(unsigned[0])}.` : null;
}
