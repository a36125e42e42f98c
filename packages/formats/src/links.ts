/** The link model of both the simulator and real nodes. Pure, and all of its data is JSON-safe. */
import { presetMatrix, PRESET_JITTER } from './geography.js';
import { foldName, matchName } from './names.js';
import type { DropRule, Fault, NetworkSettings, SlowRule } from './scenario.js';

/** Measured matrices hold impossible values, and zeros between nodes of one region. */
const MATRIX_FLOOR_MS = 0.5;
/** A reordered message is held for up to twice its link's delay, plus this. */
const REORDER_HOLD_MS = 1;

export interface LinkModel {
  /** One way, as `[from][to]`. */
  readonly delayMs: readonly (readonly number[])[];
  /** A message takes the delay, plus or minus up to this much. */
  readonly jitterMs: readonly (readonly number[])[];
  /** Where each node is, if the network has places. */
  readonly regions?: readonly string[];
  readonly loss: number;
  readonly duplicate: number;
  readonly reorder: number;
  /** Each node's uplink. Queueing for it is the driver's job. */
  readonly bandwidthBitsPerSecond?: number;
}

export interface LinkFaults {
  /** Nodes that no group names form one more group. */
  readonly partition?: readonly (readonly number[])[];
  readonly drops: readonly DropRule[];
  readonly slows: readonly SlowRule[];
}

export interface LinkMessage {
  readonly from: number;
  readonly to: number;
  readonly kind: string;
}

export const NO_LINK_FAULTS: LinkFaults = { drops: [], slows: [] };

/** `nodeCount` includes observers. */
export function buildLinkModel(network: NetworkSettings, nodeCount: number): LinkModel {
  const { preset, loss, duplicate, reorder, bandwidthBitsPerSecond } = network;
  const matrix = preset === undefined ? network.matrix : presetMatrix(preset);
  const known = matrix?.regions ?? [];
  const places = (network.regions ?? known).map((region) =>
    known.indexOf(matchName(region, known, 'region')),
  );
  const nodes = Array.from({ length: nodeCount }, (_, node) => node);
  const placeOf = (node: number): number => places[node % places.length] ?? 0;

  const delayBetween = (from: number, to: number): number => {
    if (from === to) return 0;
    const ms = matrix?.ms[placeOf(from)]?.[placeOf(to)];
    if (ms === undefined) return network.delayMs ?? 0;
    return preset === undefined ? Math.max(MATRIX_FLOOR_MS, network.roundTrip ? ms / 2 : ms) : ms;
  };
  const delayMs = nodes.map((from) => nodes.map((to) => delayBetween(from, to)));
  const jitterShare = preset === undefined ? 0 : PRESET_JITTER[preset];
  return {
    delayMs,
    jitterMs: delayMs.map((row, from) =>
      row.map((ms, to) => (from === to ? 0 : (network.jitterMs ?? ms * jitterShare))),
    ),
    ...(matrix && { regions: nodes.map((node) => known[placeOf(node)] ?? '') }),
    loss,
    duplicate,
    reorder,
    ...(bandwidthBitsPerSecond !== undefined && { bandwidthBitsPerSecond }),
  };
}

/** What is in force at `nowMs`, given faults in order of time. It changes only at an `atMs` or `untilMs`. */
export function linkFaultsAt(faults: readonly Fault<number>[], nowMs: number): LinkFaults {
  let inForce = NO_LINK_FAULTS;
  for (const fault of faults) {
    if (fault.atMs > nowMs || nowMs >= (fault.untilMs ?? Infinity)) continue;
    if (fault.type === 'heal') inForce = NO_LINK_FAULTS;
    if (fault.type === 'partition') inForce = { ...inForce, partition: fault.groups };
    if (fault.type === 'drop') inForce = { ...inForce, drops: [...inForce.drops, fault] };
    if (fault.type === 'slow') inForce = { ...inForce, slows: [...inForce.slows, fault] };
  }
  return inForce;
}

export function isPartitioned({ partition }: LinkFaults, from: number, to: number): boolean {
  return partition?.some((group) => group.includes(from) !== group.includes(to)) ?? false;
}

/**
 * The delay in milliseconds of each copy that arrives: none if the message is lost, two if it is
 * duplicated. `random` gives numbers in [0, 1), and is called only where chance plays a part.
 */
export function routeMessage(
  model: LinkModel,
  faults: LinkFaults,
  message: LinkMessage,
  random: () => number,
): number[] {
  const { from, to } = message;
  if (isPartitioned(faults, from, to)) return [];
  for (const rule of faults.drops) {
    if (matches(rule, message) && happens(rule.probability ?? 1, random)) return [];
  }
  if (happens(model.loss, random)) return [];

  let slowMs = 0;
  for (const rule of faults.slows) if (matches(rule, message)) slowMs += rule.byMs;
  const delays = [slowMs + drawDelay(model, message, random)];
  if (happens(model.duplicate, random)) delays.push(slowMs + drawDelay(model, message, random));
  return delays;
}

function drawDelay(model: LinkModel, { from, to }: LinkMessage, random: () => number): number {
  const delayMs = model.delayMs[from]?.[to] ?? 0;
  const jitterMs = model.jitterMs[from]?.[to] ?? 0;
  const jittered = jitterMs === 0 ? delayMs : Math.max(0, delayMs + (2 * random() - 1) * jitterMs);
  return happens(model.reorder, random) ? jittered + random() * (2 * delayMs + REORDER_HOLD_MS) : jittered;
}

function happens(probability: number, random: () => number): boolean {
  return probability >= 1 || (probability > 0 && random() < probability);
}

function matches(rule: DropRule | SlowRule, { from, to, kind }: LinkMessage): boolean {
  return (
    (rule.from?.includes(from) ?? true) &&
    (rule.to?.includes(to) ?? true) &&
    (rule.kinds?.some((known) => foldName(known) === foldName(kind)) ?? true)
  );
}
