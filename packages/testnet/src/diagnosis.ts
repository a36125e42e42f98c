/** "Why is it stuck?", answered in words from what each node reports. It knows no engine. */
import type { ConsensusState } from '@consensus-engines/node/internal';
import { idOf, type Network } from './network.js';
import { type Answering, answering, isMember, type NodeReport, weightOf } from './survey.js';

/** A chain with work to do is stalled once this many base timeouts pass, beyond the idle interval, without a block. */
const STALL_TIMEOUTS = 4;

export interface Diagnosis {
  /** `idle`: no recent block, but nothing waits for one. `down`: no node answers. */
  readonly verdict: 'committing' | 'idle' | 'stalled' | 'down';
  /** The verdict and its cause first, then whatever else is amiss. */
  readonly lines: readonly string[];
  readonly unreachable: readonly number[];
}

export function diagnose(network: Network, reports: readonly NodeReport[], wallMs = Date.now()): Diagnosis {
  const unreachable = reports.flatMap(({ node, state }) => (state ? [] : [node.id]));
  const silences = reports.flatMap(({ node, problem }) =>
    problem ? [`Node ${node.id} is unreachable (${problem}).`] : [],
  );
  const up = answering(reports);
  const top = up[0]?.state;
  if (top === undefined) return { verdict: 'down', lines: ['No node answers.', ...silences], unreachable };

  const { idleIntervalMs, baseTimeoutMs } = network.genesis.parameters;
  const height = top.committed_height;
  const ageMs = wallMs - Date.parse(top.committed_time);
  const isQuiet = ageMs > idleIntervalMs + STALL_TIMEOUTS * baseTimeoutMs;
  const pooled = Math.max(
    ...up.map(({ node, state }) => (isMember(top, node.identity) ? state.mempool.count : 0)),
  );
  const asides = [...silences, ...describeLinks(network, up, top)];
  const stalled = (cause: string): Diagnosis => ({
    verdict: 'stalled',
    lines: [`The chain is stalled at height ${height}: ${cause}.`, ...asides, ...describeWaits(network, up)],
    unreachable,
  });

  const lack = quorumLack(network, up, top);
  if (lack !== null) return stalled(lack);
  if (isQuiet && pooled > 0) {
    return stalled(
      `the last block is ${Math.round(ageMs / 1000)} s old, although transactions wait and a quorum is connected`,
    );
  }
  const headline = isQuiet
    ? `The chain is idle at height ${height}: no transaction waits.`
    : `The chain is committing, at height ${height}.`;
  return { verdict: isQuiet ? 'idle' : 'committing', lines: [headline, ...asides], unreachable };
}

/** "node 2", "nodes 2 and 3". A member that joined later goes by the start of its identity. */
export function nameNodes(network: Network, identities: readonly string[]): string {
  const names = identities.map((identity) => String(idOf(network, identity) ?? identity.slice(0, 8)));
  names.sort((a, b) => a.localeCompare(b, 'en', { numeric: true }));
  const last = names.pop();
  return names.length === 0 ? `node ${last}` : `nodes ${names.join(', ')} and ${last}`;
}

/** Completes "waiting for". Empty if the node waits for nothing. */
export function describeAwaited(network: Network, { waiting_for }: ConsensusState): string {
  return waiting_for
    .map(({ what, from }) => (from.length > 0 ? `${what} from ${nameNodes(network, from)}` : what))
    .join(', and for ');
}

/** Why no quorum can form, or null if one can. */
function quorumLack(network: Network, up: readonly Answering[], top: ConsensusState): string | null {
  const stateOf = (identity: string): ConsensusState | undefined =>
    up.find(({ node }) => node.identity === identity)?.state;
  const isLinked = (identity: string): boolean => up.some(({ state }) => state.peers.includes(identity));
  // A frozen process keeps its links, so for a node that can be asked only an answer counts.
  const isPresent = (identity: string): boolean =>
    idOf(network, identity) === undefined ? isLinked(identity) : stateOf(identity) !== undefined;
  const isWatching = (identity: string): boolean => {
    const state = stateOf(identity);
    return state?.voting === false && state.epoch === top.epoch && !state.catching_up;
  };
  const votes = (identity: string): boolean => isPresent(identity) && !isWatching(identity);
  const need = `a quorum needs ${top.quorum_weight} of the ${top.total_weight} voting weight`;

  const weight = weightOf(top, votes);
  if (weight < top.quorum_weight) {
    const validators = top.members.filter((member) => member.weight > 0).map(({ identity }) => identity);
    const clause = (identities: string[], what: string): string[] =>
      identities.length === 0
        ? []
        : [`${nameNodes(network, identities)} ${identities.length > 1 ? 'are' : 'is'} ${what}`];
    const causes = [
      ...clause(
        validators.filter((identity) => !isPresent(identity)),
        'unreachable',
      ),
      ...clause(validators.filter(isWatching), 'only watching'),
    ];
    return `${causes.join(' and ')}, which leaves ${weight} where ${need}`;
  }
  const reachOf = ({ state }: Answering): number =>
    weightOf(
      top,
      (identity) => votes(identity) && (identity === state.identity || state.peers.includes(identity)),
    );
  const reach = Math.max(...up.map(reachOf));
  return reach < top.quorum_weight
    ? `the network is split, so that no node reaches more than ${reach} where ${need}`
    : null;
}

function describeLinks(network: Network, up: readonly Answering[], top: ConsensusState): string[] {
  const isKnownDown = (identity: string): boolean =>
    idOf(network, identity) !== undefined && !up.some(({ node }) => node.identity === identity);
  return grouped(network, up, ({ identity, members, catching_up, committed_height }) => {
    if (!isMember(top, identity)) return 'no longer a member';
    const missing = members.filter(
      (member) => !member.connected && !isKnownDown(member.identity) && isMember(top, member.identity),
    );
    const because = missing[0]?.problem ? ` (${missing[0].problem})` : '';
    return [
      ...(catching_up ? [`catching up from height ${committed_height}`] : []),
      ...(missing.length > 0
        ? [
            `no link to ${nameNodes(
              network,
              missing.map((member) => member.identity),
            )}${because}`,
          ]
        : []),
    ].join('; ');
  });
}

function describeWaits(network: Network, up: readonly Answering[]): string[] {
  return grouped(network, up, (state) => {
    if (state.leader === null) return '';
    const awaited = describeAwaited(network, state);
    const place = `at height ${state.height}, round ${state.round} (${state.step}), led by ${nameNodes(network, [state.leader])}`;
    return awaited === '' ? place : `${place}, waiting for ${awaited}`;
  });
}

/** One line for all the nodes of which the same is said. */
function grouped(
  network: Network,
  up: readonly Answering[],
  describe: (state: ConsensusState) => string,
): string[] {
  const alike = new Map<string, string[]>();
  for (const { state } of up.toSorted((a, b) => a.node.id - b.node.id)) {
    const text = describe(state);
    if (text !== '') alike.set(text, [...(alike.get(text) ?? []), state.identity]);
  }
  return [...alike].map(([text, identities]) => `N${nameNodes(network, identities).slice(1)}: ${text}.`);
}
