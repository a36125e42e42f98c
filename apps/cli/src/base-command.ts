import { InputError } from '@consensus-engines/formats';
import { nearest } from '@consensus-engines/formats/internal';
import { Command } from '@oclif/core';
import { paint, printable } from './output/style.js';

/**
 * What `run` returns is the one value that `--json` prints, and `log` is silent under that flag.
 * Throw an `InputError` for exit code 2. Any other error gives 1, as does `markFailed`.
 */
export abstract class BaseCommand extends Command {
  static override enableJsonFlag = true;

  /** The call as a shell would take it, for results that say how to run them again. */
  protected get commandLine(): string {
    const words = this.argv.filter((word) => word !== '--json');
    return shellLine(['consensus', this.id ?? '', ...words]);
  }

  /** Goes to standard error, with or without `--json`. */
  protected notice(message: string): void {
    process.stderr.write(`${printable(message)}\n`);
  }

  protected warning(message: string): void {
    process.stderr.write(`${paint('yellow', 'Warning:', process.stderr)} ${printable(message)}\n`);
  }

  /** The run found a violation or a stall: the result is printed as usual, and the exit code is 1. */
  protected markFailed(): void {
    process.exitCode = 1;
  }

  /** oclif would take an unknown flag for an argument, or for one more value of the flag before it. */
  protected override async init(): Promise<void> {
    await super.init();
    const flags = Object.entries(this.ctor.flags ?? {});
    const known = flags.flatMap(([name, flag]) => [
      name,
      ...(flag.aliases ?? []),
      ...(flag.type === 'boolean' && flag.allowNo ? [`no-${name}`] : []),
    ]);
    for (const word of this.argv) {
      if (word === '--') break;
      const name = /^--([^=]+)/.exec(word)?.[1];
      if (name === undefined || name === 'json' || known.includes(name)) continue;
      const close = nearest(name, [...known, 'json', 'help']);
      const remedy = close ? `Did you mean --${close}?` : `"consensus ${this.id} --help" lists the flags.`;
      throw new InputError('UNKNOWN_FLAG', `Unknown flag --${name}. ${remedy}`);
    }
  }

  protected override logJson(value: unknown): void {
    process.stdout.write(`${JSON.stringify(value, null, 2)}\n`);
  }

  protected override catch(error: Error): Promise<never> {
    return Promise.reject(error);
  }
}

/** Quotes each word that a POSIX shell would otherwise split or expand. */
export function shellLine(words: readonly string[]): string {
  const quoted = (word: string): string => `'${word.replaceAll("'", `'\\''`)}'`;
  return words.map((word) => (/^[\w@%+=:,./-]+$/.test(word) ? word : quoted(word))).join(' ');
}
