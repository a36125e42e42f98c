import { readGenesis, startNode } from '@consensus-engines/node';
import { homePaths, readConfig } from '@consensus-engines/node/internal';
import { Flags } from '@oclif/core';
import { BaseCommand } from '../base-command.js';
import { appFlag, homeFlag, ownEnginesFlag } from '../flags.js';
import { choiceFlag } from '../flag-types.js';
import { interruption } from '../interrupt.js';
import { loadApp } from '../modules/app.js';
import { enginesOfHome, readModules } from '../modules/home-modules.js';

export default class NodeCommand extends BaseCommand {
  static override summary = 'Run one node in the foreground.';
  static override description = 'Logs JSON lines to standard error, and stops cleanly on Ctrl-C or SIGTERM.';
  static override examples = [
    'consensus node --home ./net/node0',
    'consensus node --home ./net/node1 --watch-only --trace node1.trace',
  ];
  static override flags = {
    home: homeFlag,
    'watch-only': Flags.boolean({ summary: "Signs nothing, even with a validator's key." }),
    app: appFlag,
    engine: ownEnginesFlag,
    trace: Flags.string({
      helpValue: '<file>',
      summary: 'Appends the engine\'s inputs and effects, for "consensus replay".',
    }),
    'log-level': choiceFlag('log level', ['debug', 'info', 'warn', 'error', 'silent'])({
      summary: "[default: the home's setting]",
    }),
  };

  async run(): Promise<{ identity: string; height: number }> {
    const { flags } = await this.parse(NodeCommand);
    const { home } = flags;
    const signal = interruption();
    const { moniker } = readConfig(home);
    const engines = await enginesOfHome(home, flags.engine);
    const app = await loadApp(flags.app ?? readModules(home).app);
    const trace =
      flags.trace === undefined
        ? undefined
        : (await import('../trace-file.js')).openTrace(flags.trace, { append: true });
    try {
      const node = await startNode({
        home,
        engines: engines.map(({ definition }) => definition),
        app: app.create(),
        watchOnly: flags['watch-only'],
        log: { level: flags['log-level'] },
        listener: trace?.listener(
          readGenesis(homePaths(home).genesis),
          Number(/\d+$/.exec(moniker)?.[0] ?? 0),
        ),
      });
      if (signal.aborted) void node.stop();
      signal.addEventListener('abort', () => void node.stop());
      const error = await node.stopped;
      if (error !== null) throw error;
      return { identity: node.identity, height: node.status().tip.height };
    } finally {
      trace?.close();
    }
  }
}
