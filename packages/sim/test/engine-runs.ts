/** What the engines' packages share to test themselves in the simulator. */
import { parseScenario } from '@consensus-engines/formats';
import { simulate } from '@consensus-engines/sim';

/**
 * Simulates four validators 50 ms apart, unless the scenario says otherwise. `sent` lists the engines' messages.
 * `loses` sees each packet until `calmAtMs`, with instance numbers for `from` and `to`.
 */
export async function run(engine, scenario, { loses, hooks, ...options } = {}) {
  const sent = [];
  const result = await simulate(parseScenario({ nodes: 4, network: { delay: '50ms' }, ...scenario }), {
    engines: [engine],
    filter: (from, to, { kind, info }) =>
      !loses ||
      from.nowMs >= options.calmAtMs ||
      !loses({ ...info, kind, from: from.index, to: to.index, atMs: from.nowMs }),
    hooks: (node) => ({
      listener: {
        engineStepped({ event, effects }) {
          for (const { type, message } of effects) {
            if (type === 'send') sent.push({ from: node.index, atMs: event.nowMs, ...message });
          }
        },
      },
      ...hooks?.(node),
    }),
    ...options,
  });
  return { ...result, sent };
}

/** Hooks for a faulty node whose engine's steps pass through `step(event, honestStep, context)`. */
export function tampered(step) {
  const wrapEngine = (definition) => ({
    ...definition,
    create(context, options) {
      const engine = definition.create(context, options);
      return {
        status: () => engine.status(),
        step: (event) => step(event, (input) => engine.step(input), context),
      };
    },
  });
  return { faulty: true, wrapEngine };
}

export const HEALTHY = { safety: 'ok', liveness: 'ok' };

export const ofType = (sent, type) => sent.filter((message) => message.type === type);

/** Adds the engine's own `messages` over the links for the first ten heights. The result's figure includes the host's. */
export async function runCounted(engine, scenario) {
  let messages = 0;
  const filter = (_from, _to, { info }) => {
    if (info !== null && info.height <= 10) messages += 1;
    return true;
  };
  return { ...(await run(engine, { blocks: 12, ...scenario }, { filter })), messages };
}
