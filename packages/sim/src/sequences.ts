import type { Block } from '@consensus-engines/core';
import type { MessageArrow, MessageSequence, RunResult } from '@consensus-engines/formats';
import type { EngineStep, Packet } from '@consensus-engines/replica';
import type { Cluster } from './cluster.js';
import { rounded } from './histogram.js';
import type { SimNode } from './node.js';
import type { Watcher } from './watcher.js';

/** The first blocks are not typical, since pipelines are still filling. */
const WARM_UP_BLOCKS = 3;
const MAX_ARROWS = 2000;

type Mark = NonNullable<MessageSequence['marks']>[number];

/** The messages from some moment until a block proposed after it is final on every running honest validator. */
class Sample {
  readonly arrows: MessageArrow[] = [];
  readonly marks: Mark[] = [];
  readonly inFlight = new Map<Packet, MessageArrow[]>();
  readonly proposed = new Set<string>();
  readonly finishers = new Set<SimNode>();
  isComplete = false;
}

/** Draws one good round and one leader change from a run. */
export class SequenceSampler implements Watcher {
  #goodRound: Sample | null = null;
  #leaderChange: Sample | null = null;
  /** By instance and kind: the rules of the sends that wait for the disk. */
  readonly #rules: Map<string, string>[];

  constructor(private readonly cluster: Cluster) {
    this.#rules = cluster.nodes.map(() => new Map());
  }

  stepped(node: SimNode, { event, effects }: EngineStep): void {
    if (this.#goodRound?.isComplete && this.#leaderChange?.isComplete) return;
    for (const effect of effects) {
      if (effect.type === 'send' && node.definition !== null) {
        const { kind, height, round } = node.definition.describe(effect.message);
        const rules = this.#rules[node.index] as Map<string, string>;
        rules.set(`${kind}/${height}/${round}`, effect.rule);
        if (rules.size > 64) rules.delete(rules.keys().next().value as string);
      } else if (effect.type === 'leaderFailed' && node.honest) {
        if (!this.#goodRound?.isComplete) this.#goodRound = null;
        this.#leaderChange ??= new Sample();
        this.#mark(node, `leader failed: ${effect.reason}`, effect.rule);
      } else if (effect.type === 'finalize') {
        this.#mark(node, `finalize ${effect.blocks.at(-1)?.height}`, effect.rule);
      }
    }
    // Some protocols call a leader failed only once the change is over, so a request to change starts the sample too.
    if (event.type === 'timer' && node.honest && this.#asksToChange(node, effects)) {
      if (!this.#goodRound?.isComplete) this.#goodRound = null;
      this.#leaderChange ??= new Sample();
      this.#mark(node, `${event.name} timer`, '');
    }
  }

  sent(from: SimNode, to: SimNode, packet: Packet): void {
    if (packet.info === null) return;
    const { kind, height, round, proposes } = packet.info;
    const isCalm = this.#leaderChange?.isComplete ?? true;
    if (proposes !== undefined && isCalm && this.cluster.top.height >= WARM_UP_BLOCKS)
      this.#goodRound ??= new Sample();
    for (const sample of this.#open()) {
      if (proposes !== undefined) sample.proposed.add(proposes);
      if (sample.arrows.length >= MAX_ARROWS) continue;
      const rule = this.#rules[from.index]?.get(`${kind}/${height}/${round}`);
      const arrow = {
        from: from.id,
        to: to.id,
        kind,
        ...(rule && { rule }),
        height,
        round,
        sentMs: rounded(from.nowMs),
      };
      sample.arrows.push(arrow);
      sample.inFlight.set(packet, [...(sample.inFlight.get(packet) ?? []), arrow]);
    }
  }

  delivered(_from: SimNode, to: SimNode, packet: Packet): void {
    for (const sample of [this.#goodRound, this.#leaderChange]) {
      const arrow = sample?.inFlight.get(packet)?.find((each) => each.to === to.id);
      if (arrow !== undefined) arrow.receivedMs ??= rounded(to.nowMs);
    }
  }

  finalized(node: SimNode, block: Block): void {
    for (const sample of this.#open()) {
      if (sample.proposed.has(block.digest)) sample.finishers.add(node);
      const isAwaited = (each: SimNode): boolean =>
        each.honest && each.ready && !each.paused && each.self !== null;
      if (!this.cluster.nodes.every((each) => !isAwaited(each) || sample.finishers.has(each))) continue;
      // The step that finalized is reported before or after this call, and belongs to the sample.
      this.cluster.clock.after(0, () => (sample.isComplete = true));
    }
  }

  read(): RunResult['sequences'] {
    const { nodes, observers } = this.cluster.scenario;
    const toSequence = ({ arrows, marks }: Sample): MessageSequence => {
      const endMs = marks.at(-1)?.atMs ?? Infinity;
      return { nodes: nodes + observers, arrows: arrows.filter(({ sentMs }) => sentMs < endMs), marks };
    };
    return {
      ...(this.#goodRound?.isComplete && { goodRound: toSequence(this.#goodRound) }),
      ...(this.#leaderChange?.isComplete && { leaderChange: toSequence(this.#leaderChange) }),
    };
  }

  #asksToChange({ definition }: SimNode, effects: EngineStep['effects']): boolean {
    return effects.some(
      (effect) => effect.type === 'send' && definition?.describe(effect.message).changesRound,
    );
  }

  #open(): Sample[] {
    return [this.#goodRound, this.#leaderChange].filter(
      (sample): sample is Sample => sample?.isComplete === false,
    );
  }

  #mark(node: SimNode, label: string, rule: string): void {
    for (const { marks } of this.#open()) {
      if (marks.length < MAX_ARROWS)
        marks.push({ node: node.id, atMs: rounded(node.nowMs), label, ...(rule && { rule }) });
    }
  }
}
