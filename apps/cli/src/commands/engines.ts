import type { EngineDefinition } from '@consensus-engines/core';
import { Args } from '@oclif/core';
import { z } from 'zod';
import { BaseCommand } from '../base-command.js';
import { BUILT_IN_ENGINES, type LoadedEngine, loadEngine, loadVariants } from '../modules/engines.js';
import { paint } from '../output/style.js';
import { table } from '../output/table.js';

interface OptionEntry {
  readonly name: string;
  readonly default: unknown;
  readonly values?: readonly unknown[];
  readonly description: string;
}

interface VariantEntry {
  readonly name: string;
  readonly summary: string;
  readonly options: readonly OptionEntry[];
  readonly messageKinds: readonly string[];
}

interface EngineEntry extends VariantEntry {
  readonly package: string;
  /** What may follow the name and a colon. */
  readonly variants: readonly string[];
  readonly variantDetails: readonly VariantEntry[];
}

export default class Engines extends BaseCommand {
  static override summary = 'List the engines, their variants and their options.';
  static override examples = [
    'consensus engines',
    'consensus engines hotstuff',
    'consensus engines ./my-engine.js',
  ];
  static override args = {
    name: Args.string({ ignoreStdin: true, description: 'Shows this engine with its options.' }),
  };

  async run(): Promise<{ engines: EngineEntry[] }> {
    const { args } = await this.parse(Engines);
    const engines = await Promise.all(
      (args.name === undefined ? BUILT_IN_ENGINES : [args.name]).map(entryOf),
    );
    const all = engines.flatMap((engine) => [engine, ...engine.variantDetails]);
    if (args.name !== undefined) {
      this.log(all.map(describeInFull).join('\n\n'));
    } else {
      this.log(
        table(
          ['Engine', 'What it is good at'],
          all.map(({ name, summary }) => [name, summary]),
        ),
      );
      this.log('\n"consensus engines NAME" shows the options and their defaults.');
    }
    return { engines };
  }
}

async function entryOf(reference: string): Promise<EngineEntry> {
  const engine = await loadEngine(reference);
  const [first, ...rest] = await loadVariants(reference);
  const variants: LoadedEngine[] = first?.definition === engine.definition ? rest : [];
  return {
    ...variantOf(engine.definition),
    package: engine.package,
    variants: variants.map(({ definition }) => definition.name.split(':').at(-1) ?? ''),
    variantDetails: variants.map(({ definition }) => variantOf(definition)),
  };
}

function variantOf({ name, summary, options, kinds }: EngineDefinition): VariantEntry {
  const { properties = {} } = z.toJSONSchema(options, { io: 'input', unrepresentable: 'any' });
  const entries = Object.entries(properties).map(([key, property]): OptionEntry => {
    const schema = typeof property === 'object' ? property : {};
    return { name: key, default: schema.default, values: schema.enum, description: schema.description ?? '' };
  });
  return { name, summary, options: entries, messageKinds: kinds };
}

function describeInFull({ name, summary, options, messageKinds }: VariantEntry): string {
  const optionLines = options.map((option) => {
    const choices = option.values ? `  (${option.values.join(', ')})` : '';
    return `  --option ${option.name}=${String(option.default)}${choices}\n      ${option.description}`;
  });
  return [
    `${paint('bold', name)}: ${summary}`,
    `  Messages: ${messageKinds.join(', ')}`,
    ...optionLines,
  ].join('\n');
}
