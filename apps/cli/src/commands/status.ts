import { setTimeout as sleep } from 'node:timers/promises';
import type { ConsensusState } from '@consensus-engines/node/internal';
import {
  diagnose,
  type Diagnosis,
  type Network,
  type NodeReport,
  readNetwork,
  survey,
} from '@consensus-engines/testnet';
import { answering, idOf } from '@consensus-engines/testnet/internal';
import { BaseCommand } from '../base-command.js';
import { dirFlag } from '../flags.js';
import { count } from '../output/figures.js';
import { paint, printable } from '../output/style.js';
import { table } from '../output/table.js';

/** A transaction that has just reached an idle chain looks like a stall for a moment. */
const SECOND_LOOK_MS = 500;

interface NodeStatus {
  readonly id: number;
  readonly rpc: string;
  readonly reachable: boolean;
  readonly problem?: string;
  readonly height?: number;
  readonly state?: ConsensusState;
}

interface NetworkStatus extends Omit<Diagnosis, 'lines'> {
  readonly explanation: string;
  readonly engine?: string;
  readonly epoch?: number;
  readonly height?: number;
  readonly nodes: readonly NodeStatus[];
}

export default class Status extends BaseCommand {
  static override summary = 'Ask each node where it stands, and explain a stall.';
  static override description = 'Exits with 1 if the chain is stalled or no node answers.';
  static override examples = ['consensus status --dir ./net'];
  static override flags = { dir: dirFlag };

  async run(): Promise<NetworkStatus> {
    const { flags } = await this.parse(Status);
    const network = readNetwork(flags.dir);
    let reports = await survey(network);
    if (diagnose(network, reports).verdict === 'stalled')
      reports = await sleep(SECOND_LOOK_MS).then(() => survey(network));
    const { lines, ...diagnosis } = diagnose(network, reports);
    const top = answering(reports)[0]?.state;
    const explanation = lines.join('\n');

    const header = ['Node', 'Role', 'Engine', 'Epoch', 'Height', 'Round', 'Step', 'Leader', 'Peers', 'Pool'];
    this.log(
      `${table(
        header,
        reports.map((report) => rowOf(network, report)),
      )}\n\n${printable(explanation)}`,
    );
    if (top?.last_checkpoint)
      this.log(printable(`Last checkpoint: ${top.last_checkpoint.height}:${top.last_checkpoint.digest}`));
    if (diagnosis.verdict === 'stalled' || diagnosis.verdict === 'down') this.markFailed();
    const nodes = reports.map(({ node: { id, rpc }, state, problem }) => ({
      id,
      rpc,
      reachable: state !== undefined,
      problem,
      height: state?.committed_height,
      state,
    }));
    return {
      ...diagnosis,
      explanation,
      engine: top?.engine,
      epoch: top?.epoch,
      height: top?.committed_height,
      nodes,
    };
  }
}

function rowOf(network: Network, { node, state }: NodeReport): string[] {
  if (state === undefined) return [String(node.id), paint('red', 'unreachable')];
  return [
    String(node.id),
    state.catching_up ? 'syncing' : state.voting ? 'validator' : 'observer',
    state.engine,
    count(state.epoch),
    count(state.committed_height),
    count(state.round ?? undefined),
    state.step ?? '-',
    state.leader === null ? '-' : String(idOf(network, state.leader) ?? state.leader.slice(0, 8)),
    count(state.peers.length),
    count(state.mempool.count),
  ].map(printable);
}
