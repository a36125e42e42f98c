import { arch, availableParallelism, cpus, platform, totalmem } from 'node:os';
import type { Machine } from './results.js';

/** This computer, for the `machine` of a result set. */
export function describeMachine(productVersion?: string): Machine {
  return {
    cpu: cpus()[0]?.model.trim() ?? 'unknown',
    cores: availableParallelism(),
    memoryBytes: totalmem(),
    os: `${platform()} ${arch()}`,
    node: process.versions.node,
    ...(productVersion === undefined ? {} : { product: productVersion }),
  };
}
