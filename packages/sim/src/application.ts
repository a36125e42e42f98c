import type { Application, Awaitable } from '@consensus-engines/core';
import type { Cluster } from './cluster.js';
import { isThenable, later } from './later.js';
import type { SimNode } from './node.js';
import type { Random } from './random.js';

/**
 * Puts an application on virtual time. Its builds and verifications take the scenario's time and fail by
 * its chances, and a real promise stops the clock until it settles.
 */
export function hostApplication(
  app: Application,
  node: SimNode,
  cluster: Cluster,
  random: Random,
): Application {
  const { buildMs, verifyMs, failBuild, temporal } = cluster.scenario.app;

  function timed<Value>(result: Awaitable<Value>, takesMs = 0): Awaitable<Value> {
    if (!isThenable(result) && takesMs === 0) return result;
    return later((resolve, reject) => {
      const { starts } = node;
      const finish = (settle: () => void): void => {
        if (node.starts === starts) node.setTimer(takesMs, settle);
      };
      if (!isThenable(result)) return finish(() => resolve(result));
      cluster.freezeFor(
        Promise.resolve(result).then(
          (value) => () => finish(() => resolve(value)),
          (error: unknown) => () => finish(() => reject(error)),
        ),
      );
    });
  }

  function hosted<Args extends unknown[], Value>(
    call: (...args: Args) => Awaitable<Value>,
  ): (...args: Args) => Awaitable<Value> {
    return (...args) => timed(call.apply(app, args));
  }

  // Twins must not build the same block, or they would never equivocate.
  const ownBlock = node.index === node.id ? {} : { extension: Uint8Array.of(1) };
  const prepare: Application['prepareProposal'] = (proposal) => {
    if (random.chance(failBuild)) return timed(null, buildMs);
    return timed(app.prepareProposal ? app.prepareProposal(proposal) : ownBlock, buildMs);
  };
  const judge: Application['processProposal'] = (proposal) =>
    timed(random.chance(temporal) ? 'temporal' : (app.processProposal?.(proposal) ?? 'valid'), verifyMs);

  return {
    statelessCheck: app.statelessCheck,
    checkTx: app.checkTx.bind(app),
    eventsOf: app.eventsOf?.bind(app),
    initChain: hosted(app.initChain),
    finalizeBlock: hosted(app.finalizeBlock),
    query: hosted(app.query),
    info: app.info && hosted(app.info),
    commit: app.commit && hosted(app.commit),
    snapshot: app.snapshot && hosted(app.snapshot),
    restore: app.restore && hosted(app.restore),
    prepareProposal:
      app.prepareProposal || buildMs > 0 || failBuild > 0 || node.index !== node.id ? prepare : undefined,
    processProposal: app.processProposal || verifyMs > 0 || temporal > 0 ? judge : undefined,
  };
}
