import { existsSync } from 'node:fs';
import { isAbsolute, join } from 'node:path';
import { InputError } from '@consensus-engines/formats';
import { matchName, parseSize } from '@consensus-engines/formats/internal';
import { homePaths } from '@consensus-engines/node/internal';
import { type Network, readNetwork } from '@consensus-engines/testnet';
import { Args, Flags, type Interfaces, Parser } from '@oclif/core';
import { BaseCommand, shellLine } from '../base-command.js';
import { composeFiles, serviceOf } from '../deploy/compose.js';
import { deploymentOf, RPC_PORT } from '../deploy/deployment.js';
import { kubernetesFiles, podHostOf, podOf, tolerableOutages } from '../deploy/kubernetes.js';
import { writeOutput } from '../deploy/output.js';
import { sweepJobFiles } from '../deploy/sweep-job.js';
import { choiceFlag, integerFlag, sizeFlag } from '../flag-types.js';
import { dirFlag } from '../flags.js';
import { readModules } from '../modules/home-modules.js';

type DeployFlags = Interfaces.InferredFlags<typeof Deploy.flags>;

interface Written {
  readonly files: readonly string[];
}

const TARGETS = ['kubernetes', 'compose'] as const;
const SWEEPS = { check: () => import('./check.js'), twins: () => import('./twins.js') };
const DEFAULT_NAME = 'consensus';
const DEFAULT_SHARDS = 8;
const DEFAULT_STORAGE = '10GiB';

/** Kubernetes adds to a StatefulSet's name, and the result must fit a label. */
const nameFlag = textFlag(
  /^[a-z]([a-z0-9-]{0,38}[a-z0-9])?$/,
  'up to 40 of a-z, 0-9 and inner hyphens, from a letter on',
);
const imageFlag = textFlag(/^[a-z0-9][\w.:/@-]{0,400}$/i, 'an image, such as example.org/consensus:1');

export default class Deploy extends BaseCommand {
  static override summary = 'Write Kubernetes or Compose files for a network, or a Job for a sweep.';
  static override description =
    'Starts nothing. Each node gets only its own keys, and none the admin key. ' +
    'With --sweep, the words after -- are the flags of check or twins.';
  static override examples = [
    'consensus deploy kubernetes --dir ./net --out ./manifests --image example.org/consensus:1',
    'consensus deploy compose --dir ./net --out ./compose',
    'consensus deploy kubernetes --sweep check --shards 16 --out ./sweep -- --engines qbft --seeds 100000',
  ];
  static override strict = false;
  static override args = {
    target: Args.string({ required: true, ignoreStdin: true, description: TARGETS.join(', ') }),
  };
  static override flags = {
    dir: Flags.string({ helpValue: '<folder>', summary: dirFlag.summary, exclusive: ['sweep'] }),
    out: Flags.string({ required: true, helpValue: '<folder>', summary: 'Where the files go.' }),
    image: imageFlag({
      helpValue: '<image>',
      default: 'consensus-engines',
      summary: 'As built from the Dockerfile.',
    }),
    name: nameFlag({
      helpValue: '<name>',
      summary: `What the resources are named after. [default: ${DEFAULT_NAME}, or ${DEFAULT_NAME}-SWEEP]`,
    }),
    storage: sizeFlag({
      exclusive: ['sweep'],
      summary: `Each node's volume in Kubernetes. [default: ${DEFAULT_STORAGE}]`,
    }),
    sweep: choiceFlag('sweep', ['check', 'twins'])({
      summary: 'Writes an Indexed Job in place of a network.',
    }),
    shards: integerFlag({
      min: 1,
      max: 10_000,
      dependsOn: ['sweep'],
      summary: `Pods that share the sweep. [default: ${DEFAULT_SHARDS}]`,
    }),
  };

  async run(): Promise<Written> {
    const { args, argv, flags } = await this.parse(Deploy);
    const target = matchName(args.target, TARGETS, 'target');
    const words = argv.slice(1).map(String);
    const misplaced = (['sweep', 'storage'] as const).find((name) => flags[name] !== undefined);
    if (target === 'compose' && misplaced !== undefined)
      throw new InputError('BAD_CALL', `--${misplaced} is only for "deploy kubernetes".`);
    if (flags.sweep !== undefined) return this.#writeSweep(flags.sweep, words, flags);
    if (words.length > 0)
      throw new InputError(
        'BAD_CALL',
        `Unexpected ${JSON.stringify(words[0])}. Only --sweep takes further words.`,
      );
    if (flags.dir === undefined)
      throw new InputError(
        'BAD_CALL',
        'Give --dir, the folder that "consensus init" wrote, or else --sweep.',
      );

    const network = readNetwork(flags.dir);
    const written =
      target === 'compose' ? this.#writeCompose(network, flags) : this.#writeCluster(network, flags);
    this.#warnAboutHomes(network);
    return written;
  }

  #writeCluster(network: Network, flags: DeployFlags): Written {
    const { out, image, name = DEFAULT_NAME, storage = DEFAULT_STORAGE } = flags;
    const storageBytes = parseSize(storage);
    if (storageBytes < 2 ** 20)
      throw new InputError(
        'BAD_VALUE',
        `--storage: ${storage} is too small for a node. Give a size such as 10GiB.`,
      );
    const deployment = deploymentOf(network, (id) => podHostOf(name, id));
    const files = writeOutput(out, kubernetesFiles(deployment, { name, image, storageBytes }));
    this.log(`Wrote ${files.join(' and ')}. The second holds the nodes' keys.\n`);
    this.log(`Start the network: ${shellLine(['kubectl', 'apply', '--server-side', '-f', out])}`);
    for (const { id, clientPort } of deployment.nodes.slice(0, 1))
      this.log(`Reach a node:      kubectl port-forward ${podOf(name, id)} ${clientPort}:${RPC_PORT}`);
    if (tolerableOutages(deployment) === 0) {
      this.warning(
        'This network stops without its heaviest validator, so the disruption budget lets none be evicted, and "kubectl drain" will wait.',
      );
    }
    return { files };
  }

  #writeCompose(network: Network, { out, image, name = DEFAULT_NAME }: DeployFlags): Written {
    const files = writeOutput(out, composeFiles(deploymentOf(network, serviceOf), name, image));
    const compose = join(out, 'compose.yaml');
    this.log(`Wrote ${compose} and ${join(out, 'config')}, which holds the nodes' keys.\n`);
    this.log(`Start the network: ${shellLine(['docker', 'compose', '-f', compose, 'up', '--detach'])}`);
    return { files };
  }

  async #writeSweep(sweep: keyof typeof SWEEPS, given: string[], flags: DeployFlags): Promise<Written> {
    const { out, image, name = `${DEFAULT_NAME}-${sweep}`, shards = DEFAULT_SHARDS } = flags;
    // A mistake shows here, and not in every pod.
    const known: Interfaces.FlagInput = { ...(await SWEEPS[sweep]()).default.flags, json: Flags.boolean() };
    const { flags: parsed } = await Parser.parse(given, { flags: known }).catch((error: Error) => {
      const problem = error.message.replace(/\s*\n\t/, ': ');
      throw new InputError('BAD_CALL', `After --: ${problem}\n"consensus ${sweep} --help" lists the flags.`);
    });
    const clash = ['shard', 'scenario'].find((flag) => parsed[flag] !== undefined);
    if (clash !== undefined)
      throw new InputError(
        'BAD_CALL',
        `--${clash} does not go with --sweep, as each pod runs one shard. Leave it out.`,
      );
    // Left to itself, a sweep starts a thread for each core of the machine, whatever the pod's share.
    const threads = Number(parsed.jobs ?? 1);
    const words = [sweep, ...(parsed.jobs === undefined ? ['--jobs', '1'] : []), ...given];
    const files = writeOutput(out, sweepJobFiles({ name, image, words, shards, threads }));
    this.log(`Start the sweep:  ${shellLine(['kubectl', 'apply', '-f', ...files])}`);
    this.log(`Read its results: kubectl logs --selector job-name=${name} --prefix --tail=-1`);
    return { files };
  }

  #warnAboutHomes({ nodes }: Network): void {
    if (nodes.some(({ home }) => existsSync(homePaths(home).data))) {
      this.warning(
        'This network has run before. Its data is not deployed, so the same keys will sign a second history from genesis. Never let the two meet, or make a new network with "consensus init".',
      );
    }
    const modules = nodes
      .map(({ home }) => readModules(home))
      .flatMap(({ engines, app }) => [...engines, app ?? []].flat());
    for (const path of new Set(modules.filter(isAbsolute)))
      this.warning(`The image must hold ${path}, which the nodes load.`);
  }
}

function textFlag(form: RegExp, expected: string): Interfaces.FlagDefinition<string> {
  return Flags.custom<string>({
    async parse(text) {
      if (form.test(text)) return text;
      throw new InputError('BAD_VALUE', `Expected ${expected}, not ${JSON.stringify(text)}.`);
    },
  });
}
