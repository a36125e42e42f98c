import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { inRoot } from './run.js';

export function readManifest(folder) {
  return JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
}

/** Each package of the workspace as `{ folder, manifest }`, after those that it depends on. */
export function listProjects() {
  const projects = ['packages', 'apps']
    .flatMap((group) => readdirSync(inRoot(group)).map((name) => inRoot(group, name)))
    .filter((folder) => existsSync(join(folder, 'package.json')))
    .map((folder) => ({ folder, manifest: readManifest(folder) }));
  return withDependencies(projects, projects);
}

/** The chosen projects and all that they need from `projects`, dependencies first. */
export function withDependencies(chosen, projects) {
  const needs = ({ manifest }) =>
    projects.filter((other) => other.manifest.name in (manifest.dependencies ?? {}));
  const closure = (list) => new Set(list.flatMap((project) => [...closure(needs(project)), project]));
  return [...closure(chosen)];
}
