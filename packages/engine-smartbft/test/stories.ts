/** Schedules that random runs rarely find. At height 1 the leader of view v is node v. */
import { run, tampered } from '../../sim/test/engine-runs.js';

const load = { rate: 20 };
const until = (calmAtMs) => ({ calmAtMs, untilLive: true });

/** Node 3 alone hears the Commits of view 0, and is then cut off, so that sync cannot hide a fork. */
const onlyNodeThreeDecides = (cutAtMs) => (packet) =>
  (packet.kind === 'commit' && packet.round === 0 && packet.to !== 3) ||
  (packet.atMs > cutAtMs && (packet.from === 3 || packet.to === 3));

export function splitByTwinLeader(engine) {
  const side = (instance) => [0, 1, 2].includes(instance);
  const loses = ({ kind, from, to }) => kind !== 'transactions' && side(from) !== side(to);
  return run(engine, { nodes: 5, load }, { twins: [0], loses, ...until(3000) });
}

export function oneDecidesAndTheRestChangeView(engine) {
  return run(engine, { load }, { loses: onlyNodeThreeDecides(125), ...until(3000) });
}

export function preparesArriveAfterViewData(engine) {
  const faults = [{ at: '0s', until: '1400ms', slow: { kind: 'prepare', by: '1500ms' } }];
  return run(engine, { load, faults }, { loses: onlyNodeThreeDecides(1625), ...until(8000) });
}

export function lockedNodesRestart(engine) {
  const faults = [{ at: '400ms', until: '500ms', crash: [0, 1, 2] }];
  const loses = (packet) =>
    onlyNodeThreeDecides(125)(packet) ||
    (packet.kind === 'prepare' && packet.round === 0 && packet.atMs > 400);
  return run(engine, { load, faults }, { loses, ...until(4000) });
}

/** The leader never sees a request, so it proposes nothing and goes on sending heartbeats. */
export function leaderOnlySendsHeartbeats(engine) {
  const deaf = tampered((event, step) =>
    event.type === 'built' || event.type === 'transactions' ? [] : step(event),
  );
  const scenario = { load: { ...load, to: [2] }, options: { decisionsPerLeader: 0 } };
  return run(engine, scenario, { hooks: (node) => node.index === 0 && deaf, ...until(100) });
}

/** An equivocating leader falls silent: node 1 has locked X, node 2 has only accepted it, and node 3 has accepted Y. */
export function inFlightProposalsDisagree(engine) {
  const loses = ({ kind, round, from, to, atMs }) => {
    const isLeader = from === 0 || from === 4;
    if (isLeader && atMs > 75) return true;
    if (round !== 0) return false;
    if (isLeader && (kind === 'pre-prepare' || kind === 'prepare') && (from === 4) !== (to === 3))
      return true;
    return kind === 'prepare' && to !== 1;
  };
  const setup = (cluster) => cluster.clock.at(1, () => cluster.nodes[4].submit([Buffer.from('y=1')]));
  return run(engine, { load }, { twins: [0], loses, setup, ...until(3000) });
}
