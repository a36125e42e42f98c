/** Schedules that random runs rarely find. At height 1 the primaries are nodes 1, 0, 3 and 2, in that order. */
import { fileURLToPath } from 'node:url';
import { Block, Payload, statement } from '@consensus-engines/core';
import { loadScenario, scenarioToFile } from '@consensus-engines/formats';
import { run, tampered } from '../../sim/test/engine-runs.js';

const load = { rate: 20 };
const until = (calmAtMs) => ({ calmAtMs, untilLive: true });

/** Node 1 alone hears the Commits of view 0, and is then cut off, so that sync cannot hide a fork. */
const onlyNodeOneDecides = (cutAtMs) => (packet) =>
  (packet.kind === 'commit' && packet.round === 0 && packet.height === 1 && packet.to !== 1) ||
  (packet.atMs > cutAtMs && (packet.from === 1 || packet.to === 1));

export function splitByTwinPrimary(engine) {
  const side = (instance) => [0, 1, 2].includes(instance);
  const loses = ({ from, to }) => side(from) !== side(to);
  return run(engine, { nodes: 5, load }, { twins: [1], loses, ...until(3000) });
}

export function preparationsArriveAfterTheTimeout(engine) {
  const faults = [
    { at: '0s', until: '500ms', slow: { kind: 'prepare-response', by: '1200ms' } },
    { at: '0s', until: '1500ms', slow: { kind: 'change-view', by: '800ms' } },
  ];
  return run(engine, { load, faults }, { loses: onlyNodeOneDecides(1400), ...until(5000) });
}

export function nextPrimaryIgnoresTheLock(engine) {
  const proposesAnother = (node) =>
    tampered((event, step, { epoch, self }) =>
      step(event).flatMap((effect) => {
        const { message } = effect;
        if (message?.type !== 'prepare-request' || message.vote.round !== 1) return [effect];
        const block = Block.create({ ...message.header, builder: self }, Payload.of([]));
        const sign = (signed) => epoch.signUnguarded(signed, self, node.key);
        const commit = { type: 'commit', vote: sign(statement('commit', block.height, 1, block.digest)) };
        return [engine.testing.repropose(message, block, { sign }), commit].map((each) => ({
          ...effect,
          message: each,
        }));
      }),
    );
  const hooks = (node) => node.index === 0 && proposesAnother(node);
  return run(engine, { load }, { hooks, loses: onlyNodeOneDecides(250), ...until(3000) });
}

export function commitsSpreadOverTwoViews(engine) {
  const prepared = [[0, 1], [2]];
  const loses = ({ kind, round, to }) =>
    kind === 'recovery-message' || (kind === 'prepare-response' && !prepared[round]?.includes(to));
  return run(engine, { load }, { loses, ...until(2500) });
}

export function oneCommitsAndOneCrashes(engine) {
  const example = fileURLToPath(new URL('../../../examples/dbft-liveness-lock.yaml', import.meta.url));
  return run(engine, scenarioToFile(loadScenario(example)), { untilLive: true });
}

/** Nodes 0 and 3 enter view 1. Node 2 has asked for it too, but then hears late responses and joins node 1's Commit. */
export function twoCommitAndTwoMoveOn(engine) {
  const loses = ({ kind, from, to, atMs }) => {
    if (kind === 'prepare-response') return to !== 1;
    if (kind === 'recovery-message') return to !== 2 || from !== 1 || atMs < 4500;
    if (kind === 'change-view' || kind === 'commit') return to === 2;
    return to === 2 && from === 3 && kind !== 'transactions';
  };
  return run(engine, { load }, { loses, ...until(6000) });
}
