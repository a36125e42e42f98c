import { type Output, toYaml } from './output.js';
import { container, labelsOf, POD_DEFAULTS } from './pod.js';

/** Where a sweep saves its shrunk failures. */
const SCRATCH = '/tmp';

export interface SweepJob {
  readonly name: string;
  readonly image: string;
  /** The command and its flags, without `--shard`. */
  readonly words: readonly string[];
  readonly shards: number;
  readonly threads: number;
}

export function sweepJobFiles({ name, image, words, shards, threads }: SweepJob): Output {
  // The index counts from 0 and shards from 1. The user's words are arguments, so the shell never reads them.
  const script = `exec consensus "$@" --shard "$((JOB_COMPLETION_INDEX + 1))/${shards}"`;
  const sweep = {
    ...container('sweep', image, ['sh', '-c', script, 'sh', ...words]),
    workingDir: SCRATCH,
    resources: { requests: { cpu: String(threads), memory: `${512 * threads}Mi` } },
    volumeMounts: [{ name: 'scratch', mountPath: SCRATCH }],
  };
  const job = {
    apiVersion: 'batch/v1',
    kind: 'Job',
    metadata: { name, labels: labelsOf(name) },
    spec: {
      completionMode: 'Indexed',
      completions: shards,
      parallelism: shards,
      // A shard that found a failure would find it again, and must not end the others. An evicted one runs again.
      backoffLimitPerIndex: 0,
      podFailurePolicy: {
        rules: [{ action: 'Ignore', onPodConditions: [{ type: 'DisruptionTarget', status: 'True' }] }],
      },
      template: {
        metadata: { labels: labelsOf(name) },
        spec: {
          ...POD_DEFAULTS,
          restartPolicy: 'Never',
          containers: [sweep],
          volumes: [{ name: 'scratch', emptyDir: {} }],
        },
      },
    },
  };
  return { files: [{ path: `${name}.yaml`, text: toYaml([job]) }] };
}
