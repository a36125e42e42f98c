import { readdirSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { InputError } from '@consensus-engines/formats';
import { matchName } from '@consensus-engines/formats/internal';
import { Config, type Interfaces, run, settings } from '@oclif/core';
import { reportFailure } from './failure.js';

const ROOT = new URL('..', import.meta.url);

/** Runs one command line, and leaves its outcome in `process.exitCode`. */
export async function main(argv: readonly string[]): Promise<void> {
  try {
    const [first, ...rest] = spellHelp(argv);
    if (first === undefined || first === '--help') return void (await run(['--help'], await configFor('*')));
    if (first === '--version') return void process.stdout.write(`${readManifest().version}\n`);
    if (first.startsWith('-')) {
      throw new InputError('NO_COMMAND', `Name a command before ${first}. "consensus --help" lists them.`);
    }
    const command = matchName(first, commandNames(), 'command');
    await run([command, ...rest], await configFor(command));
  } catch (error) {
    reportFailure(error, argv.includes('--json'));
  }
}

function spellHelp(argv: readonly string[]): string[] {
  const spelled = argv[0] === 'help' ? [...argv.slice(1), '--help'] : argv;
  return spelled.map((word) => (word === '-h' ? '--help' : word));
}

function commandNames(): string[] {
  const files = readdirSync(new URL('commands', import.meta.url));
  return files.filter((file) => file.endsWith('.js')).map((file) => file.slice(0, -'.js'.length));
}

function readManifest(): Interfaces.PJSON {
  return JSON.parse(readFileSync(new URL('package.json', ROOT), 'utf8')) as Interfaces.PJSON;
}

/** oclif imports every command that it discovers, so it is shown only the one that will run. */
function configFor(pattern: string): Promise<Config> {
  settings.enableAutoTranspile = false;
  const manifest = readManifest();
  const commands = {
    strategy: 'pattern' as const,
    target: './dist/commands',
    globPatterns: [`${pattern}.js`],
  };
  const pjson = { ...manifest, oclif: { ...manifest.oclif, commands } };
  return Config.load({ root: fileURLToPath(ROOT), pjson, userPlugins: false, devPlugins: false });
}
