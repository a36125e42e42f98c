/** What `testnet` says as it opens and closes. */
import type { Scenario } from '@consensus-engines/formats';
import type { Network, RunOutcome } from '@consensus-engines/testnet';
import { shellLine } from '../base-command.js';
import { count, plural } from '../output/figures.js';
import { describeResult } from '../output/result.js';
import { printable } from '../output/style.js';

export interface Opening {
  readonly network: Network;
  readonly scenario: Scenario;
  readonly isResumed: boolean;
  readonly isTemporary: boolean;
  readonly hasOwnApp: boolean;
  readonly dashboardUrl?: string;
}

export function describeOpening(opening: Opening): string {
  const { network, scenario, isResumed, isTemporary, hasOwnApp, dashboardUrl } = opening;
  const { dir, nodes } = network;
  const observers = scenario.observers > 0 ? ` and ${plural(scenario.observers, 'observer')}` : '';
  const [first, last] = [nodes[0]?.rpc, nodes[scenario.nodes - 1]?.rpc];
  const tryIt = hasOwnApp
    ? [
        'Send a transaction to your application:',
        `  ${shellLine(['consensus', 'tx', '--dir', dir, 'TEXT'])}`,
        `RPC of node 0: ${first}`,
      ]
    : [
        `Write a key through node 0, and read it back from node ${scenario.nodes - 1}:`,
        `  curl -s '${first}/broadcast_tx_commit?tx="name=ada"'`,
        `  curl -s '${last}/abci_query?data="name"'`,
      ];
  return printable(
    [
      `${isResumed ? 'Resumed' : 'Started'} ${scenario.engine} on ${plural(scenario.nodes, 'validator')}${observers}, one process each.`,
      `Folder: ${dir}${isTemporary ? ' (removed at the end; --dir keeps a network)' : ''}`,
      ...(dashboardUrl === undefined ? [] : [`Dashboard: ${dashboardUrl}`]),
      '',
      ...tryIt,
    ].join('\n'),
  );
}

export function describeClosing({ result, load, comparison }: RunOutcome): string {
  const compared = [...comparison.heights].filter(([id]) => !comparison.unchecked.includes(id));
  const lowest = Math.min(...compared.map(([, height]) => height));
  const chains =
    compared.length < 2 || result.safety !== 'ok'
      ? []
      : [
          `The chains of ${compared.length} of ${result.heights?.length} nodes were compared: they agree, and all reach height ${count(lowest)}.`,
        ];
  const refusals = [
    ...(load.rejected > 0
      ? [
          `${plural(load.rejected, 'transaction')} of the load refused, the last as: ${printable(load.lastRejection ?? '')}`,
        ]
      : []),
    ...(load.missed > 0
      ? [`${plural(load.missed, 'transaction')} of the load met a full pool or a node that did not answer.`]
      : []),
  ];
  return ['', describeResult(result), '', ...chains, ...refusals].join('\n').trimEnd();
}
