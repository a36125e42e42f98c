/** The inside of a node's process under a testnet. */
import { type NodeOptions, startNode } from '@consensus-engines/node';
import type { ReplicaListener } from '@consensus-engines/replica';
import { ActivityReporter } from './activity.js';
import type { Conditions, Launch, Order, Report } from './ipc.js';
import { LogFile, logPathOf } from './log-file.js';

export type NodeSetup = Omit<NodeOptions, 'home' | 'links' | 'log'> & {
  /** Runs once the node has stopped. */
  close?(): void;
};

/** The whole of a node's program: runs the node that the testnet asks for, and exits when either of them ends. */
export function hostNode(setUp: (launch: Launch) => Promise<NodeSetup>): void {
  // A report to a testnet that is gone fails, and `disconnect` deals with that.
  const send = (report: Report, then: () => void = () => {}): void => void process.send?.(report, then);
  const reporter = new ActivityReporter(send);
  let conditions: Conditions | undefined;

  const applyConditions = (): void => {
    if (conditions === undefined) return;
    reporter.sampleBelow = conditions.sampleBelow;
    reporter.node?.setLinks(conditions.links);
    reporter.node?.setClockSkew(conditions.skewMs);
  };
  const stop = (): void => void (reporter.node ? reporter.node.stop() : process.exit(0));
  const fail = (thrown: unknown): void => {
    const { name = 'Error', code, message = String(thrown) } = Object(thrown) as NodeJS.ErrnoException;
    send({ type: 'failed', failure: { name, code, message } }, () => process.exit(1));
  };

  const run = async (launch: Launch): Promise<void> => {
    const { close, ...setup } = await setUp(launch);
    const node = await startNode({
      ...setup,
      home: launch.home,
      links: conditions?.links ?? undefined,
      log: { to: new LogFile(logPathOf(launch.home)) },
      listener: both(reporter.listener, setup.listener),
    });
    reporter.node = node;
    applyConditions();
    send({ type: 'started', height: node.status().tip.height });
    const error = await node.stopped;
    close?.();
    reporter.flush();
    if (error !== null) throw error;
    // Closing the channel first lets the last report out.
    if (process.connected) process.disconnect();
    else process.exit(0);
  };

  process.on('message', (order: Order) => {
    if (order.type === 'stop') return stop();
    conditions = order.conditions;
    applyConditions();
    if (order.type === 'start') run(order.launch).catch(fail);
  });
  process.on('disconnect', () => process.exit(0));
  process.on('SIGTERM', stop).on('SIGINT', stop);
  if (!process.connected) process.exit(1);
}

function both(first: ReplicaListener, second: ReplicaListener | undefined): ReplicaListener {
  if (second === undefined) return first;
  const callOf = (listener: ReplicaListener, name: string): ((...values: unknown[]) => void) | undefined =>
    Reflect.get(listener, name);
  const names = [...Object.keys(first), ...Object.keys(second)];
  return Object.fromEntries(
    names.map((name) => [
      name,
      (...values: unknown[]) => [first, second].forEach((each) => callOf(each, name)?.apply(each, values)),
    ]),
  );
}
