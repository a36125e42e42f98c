import { toJson } from '@consensus-engines/core';
import type { Genesis, ReplicaListener } from '@consensus-engines/replica';
import { abridge, TRACE_VERSION, type TraceLine } from './format.js';

/**
 * A listener that writes one node's engine events and effects as text, without its private key.
 * Several nodes, and a node's restarts, may share one output. A Byzantine engine is not recorded.
 */
export function traceRecorder(
  write: (text: string) => void,
  genesis: Genesis,
  node: number,
): ReplicaListener {
  const emit = (line: TraceLine): void => write(`${toJson(line)}\n`);
  let isOpen = false;
  let isRecording = false;

  function open(): void {
    const { chainId, scheme, parameters } = genesis;
    const { baseTimeoutMs, idleIntervalMs, maxBlockBytes } = parameters;
    // An earlier process may have died in the middle of a line.
    write('\n');
    emit({
      type: 'open',
      version: TRACE_VERSION,
      node,
      chainId,
      scheme,
      baseTimeoutMs,
      idleIntervalMs,
      maxBlockBytes,
    });
    isOpen = true;
  }

  return {
    epochStarted({ epoch, definition, anchor, self }) {
      if (!isOpen) open();
      isRecording = self !== null && !('strategy' in definition);
      if (self !== null && isRecording) emit({ type: 'epoch', node, config: epoch.config, anchor, self });
    },
    engineStepped({ event, signed, effects }) {
      if (isRecording)
        emit({ type: 'step', node, event, signed: [...signed], effects: effects.map(abridge) });
    },
  };
}
