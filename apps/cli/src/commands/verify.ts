import { schemeNamed } from '@consensus-engines/crypto';
import { openChain } from '@consensus-engines/node';
import { readConfig } from '@consensus-engines/node/internal';
import { auditChain, type ChainAudit } from '@consensus-engines/replica';
import { Flags, type Interfaces } from '@oclif/core';
import { BaseCommand } from '../base-command.js';
import { appFlag, homeFlag, ownEnginesFlag } from '../flags.js';
import { loadApp } from '../modules/app.js';
import { enginesOfHome, readModules } from '../modules/home-modules.js';
import { count, plural } from '../output/figures.js';
import { Progress } from '../output/progress.js';
import { paint, printable } from '../output/style.js';

export default class Verify extends BaseCommand {
  static override summary = "Check a stopped node's whole chain from genesis.";
  static override description =
    'Checks each link, proof, epoch change and checkpoint, and executes each block again. Exits with 1 at the first flaw.';
  static override examples = ['consensus verify --home ./net/node0'];
  static override flags = {
    home: homeFlag,
    app: appFlag,
    engine: ownEnginesFlag,
    execute: Flags.boolean({
      default: true,
      allowNo: true,
      summary: 'Without execution, the chain is accepted only up to its last certified checkpoint.',
    }),
  };

  async run(): Promise<ChainAudit> {
    const { flags } = await this.parse(Verify);
    const audit = await this.#audit(flags).catch((error: NodeJS.ErrnoException): ChainAudit => {
      if (error.code !== 'DATA_DAMAGED' && error.code !== 'OTHER_GENESIS' && error.code !== 'NO_DATA')
        throw error;
      const nothing = { height: 0, epochs: 1, provisional: 0, firstHeight: 1 };
      return error.code === 'NO_DATA'
        ? { ok: true, ...nothing }
        : { ok: false, ...nothing, problem: error.message };
    });
    this.log(describeAudit(audit));
    if (!audit.ok) this.markFailed();
    return audit;
  }

  async #audit(flags: Interfaces.InferredFlags<typeof Verify.flags>): Promise<ChainAudit> {
    const { home } = flags;
    readConfig(home);
    const engines = (await enginesOfHome(home, flags.engine)).map(({ definition }) => definition);
    const made = flags.execute ? (await loadApp(flags.app ?? readModules(home).app)).create() : undefined;
    const app = made?.info === undefined ? made : undefined;
    if (app !== made)
      this.notice('The application stores its own state, which executing would change, so it is left alone.');
    const store = await openChain(home);
    const { genesis } = store;
    const progress = new Progress('Verifying');
    try {
      return await auditChain({
        genesis,
        scheme: schemeNamed(genesis.scheme),
        engines,
        store,
        app,
        progress: (height, last) => progress.update(height, last),
      });
    } finally {
      progress.clear();
      await store.close();
    }
  }
}

function describeAudit({ ok, height, epochs, provisional, firstHeight, problem }: ChainAudit): string {
  if (!ok)
    return `${paint('red', 'Rejected:')} ${printable(problem ?? '')}${height > 0 ? `\nThe chain holds up to height ${count(height)}.` : ''}`;
  if (height + provisional === 0) return 'This node holds no blocks yet.';
  return [
    `${paint('green', 'Verified:')} the chain holds up to height ${count(height)}, through ${plural(epochs, 'epoch')}.`,
    ...(firstHeight > 1
      ? [`Its blocks start at ${count(firstHeight)}. Certified checkpoints lead there from genesis.`]
      : []),
    ...(provisional > 0
      ? [
          `The proofs of ${plural(provisional, 'later block')} hold too, but only execution or a checkpoint shows that their epoch had not ended.`,
        ]
      : []),
  ].join('\n');
}
