import {
  CONTAINER_HOME,
  type DeployedNode,
  type Deployment,
  NODE_COMMAND,
  READY_COMMAND,
  RPC_PORT,
} from './deployment.js';
import { type Output, toYaml } from './output.js';

/** A bind mount keeps its owner, who may not be the container's user. So the folder above guards the keys. */
const CONFIGS = 'config';

export function serviceOf(id: number): string {
  return `node${id}`;
}

export function composeFiles({ genesis, nodes }: Deployment, name: string, image: string): Output {
  const compose = {
    name,
    services: Object.fromEntries(nodes.map((node) => [serviceOf(node.id), service(node, image)])),
    volumes: Object.fromEntries(nodes.map(({ id }) => [serviceOf(id), {}])),
  };
  const configs = nodes.flatMap(({ id, settings, keys }) =>
    Object.entries({ ...genesis, ...settings, ...keys }).map(([file, text]) => ({
      path: `${CONFIGS}/${serviceOf(id)}/${file}`,
      text,
      mode: 0o644,
    })),
  );
  return { files: [{ path: 'compose.yaml', text: toYaml([compose]) }, ...configs], privateFolder: CONFIGS };
}

function service({ id, clientPort }: DeployedNode, image: string): object {
  return {
    image,
    entrypoint: NODE_COMMAND,
    restart: 'unless-stopped',
    read_only: true,
    cap_drop: ['ALL'],
    security_opt: ['no-new-privileges:true'],
    ports: [`127.0.0.1:${clientPort}:${RPC_PORT}`],
    volumes: [
      `${serviceOf(id)}:${CONTAINER_HOME}`,
      `./${CONFIGS}/${serviceOf(id)}:${CONTAINER_HOME}/config:ro,z`,
    ],
    healthcheck: { test: ['CMD', ...READY_COMMAND], interval: '10s', timeout: '5s', start_period: '1m' },
  };
}
