import { InputError, type Violation } from '@consensus-engines/formats';
import { matchName, parseDuration } from '@consensus-engines/formats/internal';
import { Interaction, type InteractionOptions, type Selection } from './interaction.js';
import { nodeNames } from './transcript.js';

export interface ScriptOptions<Message = unknown> extends InteractionOptions {
  /** What `inject NAME` sends. Each is made when it is needed, usually with `run.forger`. */
  readonly messages?: Readonly<Record<string, (run: Interaction<Message>) => Message>>;
}

export interface ScriptResult {
  /** The script without indentation and blank lines. */
  readonly expected: string;
  /** Its commands, each followed by what happened. */
  readonly actual: string;
  readonly violations: readonly Violation[];
}

const CLAUSES = ['from', 'to', 'among', 'on', 'height', 'round', 'blocks'] as const;
const VERBS = [
  'deliver',
  'drop',
  'settle',
  'expire',
  'wait',
  'stop',
  'crash',
  'restart',
  'submit',
  'leaders',
  'inject',
  'status',
  'timers',
  'held',
] as const;

/** `words` come before the first clause. */
type Command = { readonly verb: (typeof VERBS)[number]; readonly words: string[] } & {
  [Clause in (typeof CLAUSES)[number]]?: number[];
};

/** Runs the lines that start with `>`. The others, but for `#` comments, are the expected output. */
export function runScript<Message = unknown>(options: ScriptOptions<Message>, script: string): ScriptResult {
  const expected = script
    .split('\n')
    .map((line) => line.trim())
    .filter((line) => line !== '');
  const run = new Interaction<Message>(options);
  const actual: string[] = [];
  let output = run.transcript.take(false);
  const reported = new Set<Violation>();
  for (const line of expected) {
    if (line.startsWith('#')) actual.push(line);
    else actual.push(...output.splice(0));
    if (!line.startsWith('>')) continue;
    const command = parse(line);
    actual.push(line);
    output = [...execute(command, run, options), ...run.transcript.take(command.verb === 'settle')];
    for (const violation of run.violations)
      if (!reported.has(violation)) output.push(`violation: ${violation.checker}`);
    for (const violation of run.violations) reported.add(violation);
  }
  return {
    expected: expected.join('\n'),
    actual: [...actual, ...output].join('\n'),
    violations: run.violations,
  };
}

function parse(line: string): Command {
  const [verb = '', ...tokens] = line.slice(1).trim().split(/\s+/);
  const command: Command = { verb: matchName(verb, VERBS, 'script command'), words: [] };
  let numbers: number[] | null = null;
  // A timer may share its name with a clause, as `round` does.
  if (command.verb === 'expire') command.words.push(...tokens.splice(0, 1));
  for (const token of tokens) {
    const clause = CLAUSES.find((each) => each === token);
    if (clause !== undefined) numbers = command[clause] = [];
    else if (numbers === null) command.words.push(token);
    else numbers.push(numberIn(token));
  }
  return command;
}

function numberIn(token: string): number {
  if (/^n?\d+$/.test(token)) return Number(token.replace('n', ''));
  throw new InputError(
    'BAD_VALUE',
    `Expected a node, such as n2, or a number in the script, not "${token}".`,
  );
}

/** Returns the lines that the command itself prints. */
function execute<Message>(
  command: Command,
  run: Interaction<Message>,
  options: ScriptOptions<Message>,
): string[] {
  const { verb, words, from, to, among, on, height, round } = command;
  const [first = ''] = words;
  const selection: Selection<Message> = {
    kind: words.length > 0 ? words : undefined,
    from,
    to,
    among,
    height,
    round,
  };
  const nodes = (): number[] => (words.length > 0 ? words.map(numberIn) : [...run.cluster.nodes.keys()]);
  switch (verb) {
    case 'deliver':
    case 'drop':
      return run[verb](selection) === 0 ? ['nothing is held that matches'] : [];
    case 'expire':
      return run.expire(first, on) === 0 ? ['no such timer is set'] : [];
    case 'status':
      return nodes().map((node) => {
        const { height, round, step } = run.status(node);
        return `n${node}: height ${height}, round ${round}, ${step}`;
      });
    case 'timers':
      return nodes().map((node) => `n${node}: ${run.timers(node).sort().join(' ') || 'none'}`);
    case 'held':
      return run
        .held(selection)
        .map((held) => `n${held.from}: ${held.kind} waits for ${nodeNames([held.to])}`);
    case 'settle':
      run.settle(selection, command.blocks?.[0]);
      break;
    case 'wait':
      run.wait(parseDuration(first));
      break;
    case 'stop':
    case 'crash':
      for (const node of nodes()) run.crash(node);
      break;
    case 'restart':
      for (const node of nodes()) run.restart(node);
      break;
    case 'submit':
      for (const node of to ?? [0]) run.submit(node, words[0]);
      break;
    case 'leaders':
      run.setLeaders(words.map(numberIn));
      break;
    case 'inject': {
      const messages = options.messages ?? {};
      const make = messages[matchName(first, Object.keys(messages), 'message')] as (
        run: Interaction<Message>,
      ) => Message;
      run.inject(from?.[0] ?? options.faulty?.[0] ?? 0, to ?? [...run.cluster.nodes.keys()], make(run));
    }
  }
  return [];
}
