import { simplex } from '@consensus-engines/engine-simplex';
import { testing } from '@consensus-engines/engine-simplex/testing';
import { parseScenario } from '@consensus-engines/formats';
import { expect } from 'vitest';
// The built package runs several times faster than source behind Vite's module wrappers.
import { simulate } from '@consensus-engines/sim';

export const SIMPLEX = { definition: simplex, testing };

export function run(file, options = {}) {
  const base = { duration: '2s', network: { delay: '20ms', jitter: '2ms' }, load: { rate: 10, size: 32 } };
  return simulate(parseScenario({ ...base, ...file }), { engines: [SIMPLEX], ...options });
}

export async function runWell(file, options = {}) {
  const result = await run(file, options);
  expect(result.violations).toBeUndefined();
  expect(result.stall).toBeUndefined();
  return result;
}

export const checkersOf = (result) => (result.violations ?? []).map(({ checker }) => checker);

/** Hooks for one node, which the checkers go on taking for honest. */
export const on = (id, hooks) => ({
  hooks: (node, cluster) => (node.id === id ? hooks(node, cluster) : undefined),
});

/** Lets `change` rewrite the effects of each step. */
export const rewriting = (change) => ({
  wrapEngine: (definition) => ({
    ...definition,
    create(context, options) {
      const engine = definition.create(context, options);
      return { status: () => engine.status(), step: (event) => change(engine.step(event), event, context) };
    },
  }),
});
