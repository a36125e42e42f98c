import { InputError } from '@consensus-engines/formats';
import { readNetwork, switchEngine } from '@consensus-engines/testnet';
import { Flags } from '@oclif/core';
import { BaseCommand } from '../base-command.js';
import { adminKeyFlag, dirFlag, optionFlag, overridesFrom } from '../flags.js';
import { checkOptions, type LoadedEngine, loadEngine } from '../modules/engines.js';
import { enginesOfHome } from '../modules/home-modules.js';

export default class Switch extends BaseCommand {
  static override summary = 'Move a running network to another engine.';
  static override description =
    'Returns once the new engine has committed a no-op. Naming the present engine changes only its options.';
  static override examples = [
    'consensus switch --dir ./net --engine hotstuff',
    'consensus switch --dir ./net --engine dbft --option blockIntervalMs=500',
  ];
  static override flags = {
    dir: dirFlag,
    engine: Flags.string({ required: true, helpValue: '<engine>', summary: 'One that the genesis permits.' }),
    option: optionFlag,
    'admin-key': adminKeyFlag,
  };

  async run(): Promise<{ engine: string; epoch: number; height: number }> {
    const { flags } = await this.parse(Switch);
    const network = readNetwork(flags.dir);
    const { definition } = await engineFor(flags.engine, network.nodes[0]?.home ?? flags.dir);
    const permitted = [network.genesis.engine, ...network.genesis.permittedEngines];
    if (!permitted.includes(definition.name)) {
      throw new InputError(
        'INVALID_CHANGE',
        `The genesis does not permit the engine "${definition.name}". Choose from: ${permitted.join(', ')}.`,
      );
    }
    const options = checkOptions(definition, overridesFrom({ option: flags.option }).options ?? {});
    const { state, height, firstHeight } = await switchEngine(
      network,
      { engine: definition.name, options },
      flags['admin-key'],
    );
    this.log(
      `The chain runs ${state.engine} from height ${height + 1}, in epoch ${state.epoch}. It committed a no-op at height ${firstHeight}.`,
    );
    return { engine: state.engine, epoch: state.epoch, height: firstHeight };
  }
}

/** A network's own engines go by their names too. */
async function engineFor(reference: string, home: string): Promise<LoadedEngine> {
  try {
    return await loadEngine(reference);
  } catch (error) {
    const own = (await enginesOfHome(home)).find(
      ({ definition }) => definition.name === reference.toLowerCase(),
    );
    if (own === undefined) throw error;
    return own;
  }
}
