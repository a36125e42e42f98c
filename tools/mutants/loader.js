// Module hooks that load temporary copies in place of the files that they stand for.
import { readFileSync } from 'node:fs';

let copies = {};

export function initialize(data) {
  copies = data;
}

/** Tests import their own package as `../src`, which here means its build. */
export function resolve(specifier, context, next) {
  if (!specifier.startsWith('.') && !specifier.startsWith('file:')) return next(specifier, context);
  const built =
    specifier.startsWith('.') && context.parentURL in copies
      ? specifier.replace(/\/src\//, '/dist/')
      : specifier;
  const { href } = new URL(built, context.parentURL);
  return href in copies ? { url: href, shortCircuit: true } : next(built, context);
}

export function load(url, context, next) {
  if (!(url in copies)) return next(url, context);
  return { format: 'module', source: readFileSync(copies[url]), shortCircuit: true };
}
