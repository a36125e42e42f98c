/** Sorts results into sets that may fairly be compared, and says what each set ran. */
import type { RunResult } from '@consensus-engines/formats';
import { isAtLimit } from './columns.js';
import { byteSize, plural } from './figures.js';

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
  const groups: { key: string; members: [RunResult, ...RunResult[]] }[] = [];
  for (const result of results) {
    const { source, engine, nodes } = result;
    // A run that failed at its start reports no limits, and still belongs with the others.
    const key = JSON.stringify([source, titleOf(result), termsOf({ ...result, limits: undefined })]);
    // A second run of one engine and size would be drawn over the first, so it starts a group of its own.
    const fits = (group: (typeof groups)[number]): boolean =>
      group.key === key && !group.members.some((other) => other.engine === engine && other.nodes === nodes);
    const group = groups.find(fits);
    if (group) group.members.push(result);
    else groups.push({ key, members: [result] });
  }
  return groups.map(({ members }) => ({
    source: members[0].source,
    title: titleOf(members[0]),
    terms: termsOf(members.find(({ limits }) => limits) ?? members[0]),
    results: members.toSorted((a, b) => a.nodes - b.nodes),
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
  if (whole !== undefined) return [whole];
  return [...new Set(results.flatMap(({ setCommand, command }) => setCommand ?? command ?? []))];
}

function titleOf({ scenario, benchSettings, settings, timeline }: RunResult): string {
  const faults = [settings.faults, timeline?.faults, Object.keys(settings.byzantine ?? {})];
  const hasFaults = faults.some((list) => list?.length);
  return scenario ?? (benchSettings ? 'benchmark' : hasFaults ? 'with faults' : 'healthy');
}

function termsOf(result: RunResult): string[] {
  const { settings, limits, source, machine } = result;
  const { duration, blocks, payload, processing, observers, maxBlockBytes, baseTimeout, weights } = settings;
  const blockLimit = limits ? byteSize(limits.maxBlockBytes) : maxBlockBytes;
  return [
    ...linkTerms(result),
    ...loadTerms(result),
    ...benchTerms(result),
    duration !== undefined && `for ${duration}`,
    blocks !== undefined && `for ${blocks} blocks`,
    `block limit ${blockLimit ?? 'at its default'}`,
    baseTimeout !== undefined && `base timeout ${baseTimeout}`,
    payload === 'batches' && 'payload in batches',
    Array.isArray(weights) && `weights ${weights.join(':')}`,
    Boolean(observers) && plural(Number(observers), 'observer'),
    settings.threshold === true && 'threshold signatures',
    result.insecure ? 'stand-in signatures' : `${result.scheme} signatures`,
    source === 'simulated' && (processing ? 'CPU and disk time charged' : 'CPU and disk time not charged'),
    source === 'measured' &&
      machine !== undefined &&
      `on ${machine.cpu} with ${plural(machine.cores, 'core')}`,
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

function loadTerms(result: RunResult): (string | false)[] {
  const { rate, size = 256, backlog } = result.settings.load ?? {};
  const bytes = /^\d+$/.test(String(size)) ? `${size} B` : size;
  return [
    isAtLimit(result) && `each engine at its own limit, with transactions of ${bytes}`,
    rate !== undefined && (rate === 0 ? 'no load' : `${rate} tx/s of ${bytes}`),
    backlog === true && 'pools never empty',
  ];
}

function benchTerms({ benchSettings, settings }: RunResult): (string | false)[] {
  const { load, duration, repeats, app, profiled } = benchSettings ?? {};
  return [
    load === 'search' && 'highest sustained rate',
    load === 'saturate' && 'saturated',
    duration !== undefined && settings.duration === undefined && `for ${duration}`,
    Number(repeats) > 1 && `median of ${repeats} runs`,
    app !== undefined && `application ${app}`,
    profiled === true && 'slowed by the profiler',
  ];
}
