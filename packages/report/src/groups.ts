/** Sorts results into sets that may fairly be compared, and says what each set ran. */
import type { RunResult } from '@consensus-engines/formats';
import { byteSize } from './figures.js';

export interface Group {
  readonly source: RunResult['source'];
  readonly title: string;
  /** The settings that its runs share. */
  readonly terms: readonly string[];
  readonly results: readonly RunResult[];
}

const NETWORKS: Readonly<Record<string, string>> = {
  lan: 'one data centre',
  continent: 'one continent',
  wan: 'worldwide',
};

/** In order of first appearance. Within a group, smaller networks come first. */
export function groupResults(results: readonly RunResult[]): Group[] {
  const groups: (Group & { key: string; results: RunResult[] })[] = [];
  for (const result of results) {
    const { source, engine, nodes } = result;
    const title =
      result.scenario ?? (result.benchSettings ? 'benchmark' : hasFaults(result) ? 'with faults' : 'healthy');
    const terms = termsOf(result);
    const key = JSON.stringify([source, title, terms]);
    // A second run of one engine and size would be drawn over the first, so it starts a group of its own.
    const fits = (group: (typeof groups)[number]): boolean =>
      group.key === key && !group.results.some((other) => other.engine === engine && other.nodes === nodes);
    const group = groups.find(fits);
    if (group) group.results.push(result);
    else groups.push({ key, source, title, terms, results: [result] });
  }
  return groups.map(({ key: _, ...group }) => ({
    ...group,
    results: group.results.toSorted((a, b) => a.nodes - b.nodes),
  }));
}

/** The engine's name, with the options that it was given. */
export function engineLabel({ engine, settings }: RunResult): string {
  const options = Object.entries(settings.options ?? {}).map(
    ([key, value]) => `${key}=${typeof value === 'string' ? value : JSON.stringify(value)}`,
  );
  return options.length === 0 ? engine : `${engine} (${options.join(', ')})`;
}

/** The command that made the whole set or, failing that, those of the single runs. */
export function commandsOf(results: readonly RunResult[], whole: string | undefined): string[] {
  return whole === undefined ? [...new Set(results.flatMap(({ command }) => command ?? []))] : [whole];
}

function hasFaults({ settings }: RunResult): boolean {
  return Boolean(settings.faults?.length) || Object.keys(settings.byzantine ?? {}).length > 0;
}

function termsOf(result: RunResult): string[] {
  const { settings, limits, source } = result;
  const { duration, blocks, payload, processing, observers, maxBlockBytes, baseTimeout } = settings;
  const blockLimit = limits ? byteSize(limits.maxBlockBytes) : maxBlockBytes;
  return [
    ...linkTerms(result),
    loadTerm(result),
    duration !== undefined && `for ${duration}`,
    blocks !== undefined && `for ${blocks} blocks`,
    `block limit ${blockLimit ?? 'at its default'}`,
    baseTimeout !== undefined && `base timeout ${baseTimeout}`,
    payload === 'batches' && 'payload in batches',
    Boolean(observers) && `${observers} observers`,
    result.insecure ? 'stand-in signatures' : `${result.scheme} signatures`,
    source === 'simulated' && (processing ? 'CPU and disk time charged' : 'CPU and disk time not charged'),
    source === 'simulated' && `seed ${result.seed ?? settings.seed ?? 1}`,
  ].filter((term) => typeof term === 'string');
}

function linkTerms({ settings: { network = {} } }: RunResult): (string | false)[] {
  const { delay, preset, matrix, regions, jitter, loss, bandwidth } = network;
  const places = regions ?? (typeof matrix === 'object' ? matrix.regions : undefined);
  const hasDelay = delay !== undefined && parseFloat(String(delay)) > 0;
  return [
    preset !== undefined
      ? (NETWORKS[preset] ?? preset)
      : matrix !== undefined
        ? 'latency matrix'
        : hasDelay
          ? `${delay} links`
          : 'no added delay',
    Array.isArray(places) &&
      `regions ${places.slice(0, 12).join(', ')}${places.length > 12 ? ` and ${places.length - 12} more` : ''}`,
    jitter !== undefined && `jitter ${jitter}`,
    Boolean(loss) && `${Number(((loss ?? 0) * 100).toPrecision(6))}% loss`,
    bandwidth !== undefined && `${bandwidth} uplinks`,
  ];
}

function loadTerm({ settings: { load = {} }, benchSettings, curve }: RunResult): string | false {
  const size = typeof load.size === 'number' || /^\d+$/.test(load.size ?? '') ? `${load.size} B` : load.size;
  // A benchmark finds each engine's own rate.
  if (benchSettings !== undefined && (curve?.length ?? 0) > 1)
    return size !== undefined && `transactions of ${size}`;
  if (load.rate === undefined) return false;
  return load.rate === 0 ? 'no load' : `${load.rate} tx/s${size === undefined ? '' : ` of ${size}`}`;
}
