// Turns a mutant's `caughtBy` into simulated runs. Packages are imported late, once the module hooks are in place.
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';

export const PACKAGES = join(import.meta.dirname, '..', '..', 'packages');

export function listUrl(folder) {
  return pathToFileURL(join(PACKAGES, folder, 'test', 'mutants.js')).href;
}

async function engineOf(folder, { engine: name }) {
  if (name === undefined && !folder.startsWith('engine-'))
    throw new Error('Name an `engine`, as this package has none.');
  const source = `@consensus-engines/${name === undefined ? folder : `engine-${name.split(':')[0]}`}`;
  const { variants } = await import(source);
  const definition = name === undefined ? variants[0] : variants.find((variant) => variant.name === name);
  if (definition === undefined) throw new Error(`${source} has no variant named ${name}.`);
  return { definition, testing: (await import(`${source}/testing`)).testing };
}

/** Each run gives its failure or null. Runs with one key are the same. A search tries so many seeds and Twins scenarios. */
export async function runsOf(folder, mutant, search) {
  const { parseScenario } = await import('@consensus-engines/formats');
  const { checkScenario, failureOf, runCheck, runTwins, twinsScenario } =
    await import('@consensus-engines/sim');
  const engine = await engineOf(folder, mutant);
  const one = (label, settings, run) => ({
    label,
    key: JSON.stringify([engine.definition.name, label, settings]),
    run: async () => failureOf(await run()),
  });
  const range = ([first, last]) => Array.from({ length: last - first + 1 }, (_, place) => first + place);
  const ofSeeds = ({ seeds, ...settings }) =>
    range(seeds).map((seed) => one(`seed ${seed}`, settings, () => runCheck(engine, seed, settings)));
  const ofTwins = ({ twins, ...settings }) =>
    range(twins).map((index) =>
      one(`Twins ${index}`, settings, () => runTwins(engine, twinsScenario(index, engine, settings))),
    );

  const trap = mutant.caughtBy;
  if (search > 0) return [...ofTwins({ twins: [0, search - 1] }), ...ofSeeds({ seeds: [1, search] })];
  if ('seeds' in trap) return ofSeeds(trap);
  if ('twins' in trap) return ofTwins(trap);
  if ('twinsScenario' in trap)
    return [one('its Twins scenario', trap, () => runTwins(engine, trap.twinsScenario))];
  if ('scenario' in trap)
    return [one('its scenario', trap, () => checkScenario(parseScenario(trap.scenario), [engine]))];
  return [one('its script', [folder, mutant.name], () => trap.run(engine))];
}
