/** One StatefulSet for each node, as the pods of one set would all mount the same Secrets. */
import { ValidatorSet } from '@consensus-engines/core';
import { InputError } from '@consensus-engines/formats';
import {
  CONTAINER_HOME,
  type DeployedNode,
  type Deployment,
  NODE_COMMAND,
  PEER_PORT,
  READY_COMMAND,
  RPC_PORT,
} from './deployment.js';
import { type Output, toYaml } from './output.js';
import { container, labelsOf, POD_DEFAULTS } from './pod.js';

const MAX_CONFIG_MAP_BYTES = 2 ** 20;
const ROLE_LABEL = 'app.kubernetes.io/component';
const NODE_LABEL = 'consensus-engines/node';
const PORTS = [
  { name: 'peers', port: PEER_PORT },
  { name: 'rpc', port: RPC_PORT },
];

export interface ClusterSettings {
  readonly name: string;
  readonly image: string;
  readonly storageBytes: number;
}

export function podOf(name: string, id: number): string {
  return `${setOf(name, id)}-0`;
}

/** Without a namespace, so that the manifests work in any. */
export function podHostOf(name: string, id: number): string {
  return `${podOf(name, id)}.${name}`;
}

/** A budget counts pods and not weight, so it must allow for the heaviest being the ones that go. */
export function tolerableOutages({ nodes }: Deployment): number {
  const weights = nodes.map(({ weight }) => weight).filter((weight) => weight > 0);
  let spare = new ValidatorSet(weights).faultyWeight;
  return weights.toSorted((a, b) => b - a).findIndex((weight) => (spare -= weight) < 0);
}

export function kubernetesFiles(deployment: Deployment, settings: ClusterSettings): Output {
  const { name } = settings;
  const { genesis, nodes } = deployment;
  if (Buffer.byteLength(Object.values(genesis).join('')) > MAX_CONFIG_MAP_BYTES) {
    throw new InputError(
      'BAD_VALUE',
      'The genesis is larger than the 1 MiB that a ConfigMap holds. Make a network with a smaller --app-state.',
    );
  }
  const metadata = (own: string): object => ({ name: own, labels: labelsOf(name) });
  const network = [
    { apiVersion: 'v1', kind: 'Service', metadata: metadata(name), spec: headlessService(name) },
    {
      apiVersion: 'policy/v1',
      kind: 'PodDisruptionBudget',
      metadata: metadata(name),
      spec: budget(deployment, name),
    },
    // Like the keys, it is immutable: another network applied under this name must not replace it.
    {
      apiVersion: 'v1',
      kind: 'ConfigMap',
      metadata: metadata(genesisOf(name)),
      immutable: true,
      data: genesis,
    },
    ...nodes.flatMap((node) => [
      { apiVersion: 'v1', kind: 'ConfigMap', metadata: metadata(setOf(name, node.id)), data: node.settings },
      {
        apiVersion: 'apps/v1',
        kind: 'StatefulSet',
        metadata: metadata(setOf(name, node.id)),
        spec: statefulSet(node, settings),
      },
    ]),
  ];
  const secrets = nodes.map(({ id, keys }) => ({
    apiVersion: 'v1',
    kind: 'Secret',
    metadata: metadata(setOf(name, id)),
    immutable: true,
    data: Object.fromEntries(
      Object.entries(keys).map(([file, text]) => [file, Buffer.from(text).toString('base64')]),
    ),
  }));
  return {
    files: [
      { path: 'network.yaml', text: toYaml(network) },
      { path: 'secrets.yaml', text: toYaml(secrets), mode: 0o600 },
    ],
  };
}

function setOf(name: string, id: number): string {
  return `${name}-node${id}`;
}

function genesisOf(name: string): string {
  return `${name}-genesis`;
}

function headlessService(name: string): object {
  // A node that is catching up is not ready, and its peers must still find it.
  return { clusterIP: 'None', publishNotReadyAddresses: true, selector: labelsOf(name), ports: PORTS };
}

function budget(deployment: Deployment, name: string): object {
  const validators = deployment.nodes.filter(({ weight }) => weight > 0).length;
  return {
    minAvailable: validators - tolerableOutages(deployment),
    selector: { matchLabels: { ...labelsOf(name), [ROLE_LABEL]: 'validator' } },
  };
}

function statefulSet(node: DeployedNode, settings: ClusterSettings): object {
  const { name, storageBytes } = settings;
  const matchLabels = { ...labelsOf(name), [NODE_LABEL]: String(node.id) };
  const labels = { ...matchLabels, [ROLE_LABEL]: node.weight > 0 ? 'validator' : 'observer' };
  const storage = storageBytes % 2 ** 20 === 0 ? `${storageBytes / 2 ** 20}Mi` : String(storageBytes);
  return {
    serviceName: name,
    // A second replica would sign with the same key.
    replicas: 1,
    // A rolling update ignores the disruption budget, and would restart every node at once.
    updateStrategy: { type: 'OnDelete' },
    selector: { matchLabels },
    template: { metadata: { labels }, spec: pod(node, settings) },
    volumeClaimTemplates: [
      {
        metadata: { name: 'home' },
        spec: { accessModes: ['ReadWriteOnce'], resources: { requests: { storage } } },
      },
    ],
  };
}

function pod({ id }: DeployedNode, { name, image }: ClusterSettings): object {
  const own = { name: setOf(name, id) };
  const health = { httpGet: { path: '/health', port: 'rpc' }, timeoutSeconds: 5 };
  const node = {
    ...container('node', image, NODE_COMMAND),
    ports: PORTS.map((entry) => ({ name: entry.name, containerPort: entry.port })),
    resources: { requests: { cpu: '250m', memory: '512Mi' } },
    volumeMounts: [
      { name: 'home', mountPath: CONTAINER_HOME },
      { name: 'config', mountPath: `${CONTAINER_HOME}/config`, readOnly: true },
    ],
    // Recovery may execute many blocks again, and gets an hour.
    startupProbe: { ...health, periodSeconds: 5, failureThreshold: 720 },
    livenessProbe: { ...health, periodSeconds: 20, failureThreshold: 6 },
    readinessProbe: { exec: { command: READY_COMMAND }, periodSeconds: 10, timeoutSeconds: 5 },
  };
  const sources = [{ configMap: { name: genesisOf(name) } }, { configMap: own }, { secret: own }];
  return {
    ...POD_DEFAULTS,
    topologySpreadConstraints: [
      {
        topologyKey: 'kubernetes.io/hostname',
        maxSkew: 1,
        whenUnsatisfiable: 'ScheduleAnyway',
        labelSelector: { matchLabels: labelsOf(name) },
      },
    ],
    containers: [node],
    volumes: [{ name: 'config', projected: { defaultMode: 0o440, sources } }],
  };
}
