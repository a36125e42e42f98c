// Makes one mutant's runs with its copies loaded, and prints those in which a checker objected.
import { register } from 'node:module';
import { listUrl, runsOf } from './runs.js';

const CATCHES_IN_A_SEARCH = 3;

const { copies, folder, place, search } = JSON.parse(process.argv[2]);
register('./loader.js', import.meta.url, { data: copies });
const mutant = (await import(listUrl(folder))).default[place];

const catches = [];
for (const [at, { run }] of (await runsOf(folder, mutant, search)).entries()) {
  const failure = await run();
  // A slip in the mutation's own text shows nothing about the checkers.
  if (failure !== null && /\w+ is not (defined|a function)/.test(failure.message))
    throw new Error(failure.message);
  if (
    failure !== null &&
    catches.push({ at, checker: failure.checker }) >= (search > 0 ? CATCHES_IN_A_SEARCH : 1)
  )
    break;
}
console.log(JSON.stringify(catches));
