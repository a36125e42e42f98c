import { once } from 'node:events';
import { open } from 'node:fs/promises';
import { InputError } from '@consensus-engines/formats';
import { matchName } from '@consensus-engines/formats/internal';
import {
  describeStep,
  type ReplayedStep,
  TRACE_KINDS,
  type TraceEntry,
  TraceReplayer,
} from '@consensus-engines/sim/internal';
import { Args, Flags } from '@oclif/core';
import { BaseCommand } from '../base-command.js';
import { integerFlag, integerListFlag, listFlag } from '../flag-types.js';
import { loadBuiltInVariants, loadVariants } from '../modules/engines.js';
import { paint, printable } from '../output/style.js';

interface ShownStep {
  readonly line: number;
  readonly node: number;
  readonly epoch: number;
  readonly atMs: number;
  readonly event: TraceEntry;
  readonly effects: readonly TraceEntry[];
}

interface ReplayReport {
  readonly ok: boolean;
  readonly steps: number;
  readonly nodes: readonly number[];
  readonly tornLines: number;
  readonly divergence: (Omit<ShownStep, 'effects'> & { readonly message: string }) | null;
  /** The steps that the filters let through. Only with a filter, as a trace can be long. */
  readonly matches?: readonly ShownStep[];
}

export default class Replay extends BaseCommand {
  static override summary = 'Run recorded inputs again, and check that the effects are the same.';
  static override description =
    'Takes a file that --trace wrote, in the simulator or on a real node. Prints each event with its effects and ' +
    'the rules that caused them, and stops at the first step that differs. Filters choose only what is printed.';
  static override examples = [
    'consensus replay run.trace --node 0 --height 3',
    'consensus replay run.trace --kind proposal,finalize --peer 2',
    'consensus replay run.trace --quiet',
  ];
  static override args = { trace: Args.string({ required: true, description: 'The recorded file.' }) };
  static override flags = {
    node: integerFlag({ summary: 'Replays only this node, where the file holds several.' }),
    kind: listFlag({ summary: 'Kinds of message, or types of event or effect, such as timer or finalize.' }),
    height: integerListFlag({ summary: 'Heights.' }),
    peer: integerListFlag({ summary: 'Validators that sent or are sent something.' }),
    rule: listFlag({ summary: 'Labels of rules.' }),
    quiet: Flags.boolean({ summary: 'Prints only the verdict.' }),
    engines: listFlag({
      aliases: ['engine'],
      summary: 'Paths or packages of engines that are not built in, or that replace those.',
    }),
  };

  async run(): Promise<ReplayReport> {
    const { args, flags } = await this.parse(Replay);
    const own = (await Promise.all((flags.engines ?? []).map(loadVariants))).flat();
    const engines = [...own, ...(await loadBuiltInVariants())].map(({ definition }) => definition);
    const known = [...new Set([...TRACE_KINDS, ...engines.flatMap(({ kinds }) => kinds)])];
    const kinds = flags.kind?.map((kind) => matchName(kind, known, 'kind'));
    const filter = { kinds, heights: flags.height, peers: flags.peer, rules: flags.rule };
    const keepsMatches = this.jsonEnabled() && Object.values(filter).some((given) => given !== undefined);
    const prints = !this.jsonEnabled() && !flags.quiet;

    const replayer = new TraceReplayer({ engines, node: flags.node, name: args.trace });
    const nodes = new Set<number>();
    const matches: ShownStep[] = [];
    let steps = 0;
    let divergence: ReplayReport['divergence'] = null;
    for await (const text of await linesOf(args.trace)) {
      const step = replayer.read(text);
      if (step === null) continue;
      steps += 1;
      nodes.add(step.node);
      const shown = prints || keepsMatches ? describeStep(step, filter) : null;
      if (shown && keepsMatches) matches.push({ ...placeOf(step), ...shown });
      if (shown && prints && !process.stdout.write(format({ ...placeOf(step), ...shown })))
        await once(process.stdout, 'drain');
      if (step.divergence === null) continue;
      divergence = {
        ...placeOf(step),
        event: describeStep(step)?.event as TraceEntry,
        message: step.divergence,
      };
      break;
    }
    if (steps === 0) {
      const whose = flags.node === undefined ? '' : ` of node ${flags.node}`;
      throw new InputError(
        'BAD_VALUE',
        `${args.trace} holds no step${whose}. Record an honest validator with --trace.`,
      );
    }

    const { tornLines } = replayer;
    const report = {
      ok: divergence === null,
      steps,
      nodes: [...nodes].sort((a, b) => a - b),
      tornLines,
      divergence,
    };
    this.log(verdictOf(report));
    if (divergence !== null) this.markFailed();
    return keepsMatches ? { ...report, matches } : report;
  }
}

async function linesOf(path: string): Promise<AsyncIterable<string>> {
  const refuse = (reason?: string): InputError =>
    new InputError('BAD_VALUE', `Cannot read ${path} (${reason}). Name a file that --trace wrote.`);
  const file = await open(path).catch((error: NodeJS.ErrnoException) => Promise.reject(refuse(error.code)));
  if (!(await file.stat()).isDirectory()) return file.readLines();
  await file.close();
  throw refuse('it is a folder');
}

function placeOf({ line, node, epoch, event }: ReplayedStep): Omit<ShownStep, 'event' | 'effects'> {
  return { line, node, epoch, atMs: event.nowMs };
}

function format({ node, atMs, event, effects }: ShownStep): string {
  const head = `${atMs.toFixed(1).padStart(10)} ms  n${node}  `;
  const indent = ' '.repeat(head.length + 2);
  const lines = effects.map(
    ({ text, rule }) =>
      `${indent}${printable(text)}${rule ? ` ${paint('dim', `[${printable(rule)}]`)}` : ''}\n`,
  );
  return `${head}${paint('bold', printable(event.text))}\n${lines.join('')}`;
}

function verdictOf({ steps, nodes, tornLines, divergence }: ReplayReport): string {
  if (divergence !== null) {
    const { line, node, epoch, event, message } = divergence;
    return `${paint('red', 'Diverged')} at line ${line}: node ${node}, epoch ${epoch}, on "${printable(event.text)}".\n${printable(message)}`;
  }
  const torn = tornLines === 0 ? '' : ` Lines that a crash cut short were left out: ${tornLines}.`;
  return `${paint('green', 'No divergence')} in ${steps} steps of ${nodes.length > 1 ? 'nodes' : 'node'} ${nodes.join(', ')}.${torn}`;
}
