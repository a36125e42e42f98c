import type { Digest, Effect, EngineDefinition } from '@consensus-engines/core';

/** What the nodes did, in words. Blocks are named B1, B2 and so on, as they first appear. */
export class Transcript {
  readonly #names = new Map<Digest, string>();
  #entries: { readonly node: number; readonly text: string; readonly isOutcome: boolean }[] = [];

  nameOf(digest: Digest | null): string {
    if (digest === null) return 'nil';
    if (!this.#names.has(digest)) this.#names.set(digest, `B${this.#names.size + 1}`);
    return this.#names.get(digest) as string;
  }

  add(node: number, text: string, isOutcome: boolean): void {
    this.#entries.push({ node, text, isOutcome });
  }

  addEffect(node: number, effect: Effect<unknown, unknown>, definition: EngineDefinition): void {
    const text = this.#describe(effect, definition);
    if (text === null) return;
    const isOutcome = ['finalize', 'evidence', 'reject', 'halt'].includes(effect.type);
    this.add(node, effect.rule === '' ? text : `${text} [${effect.rule}]`, isOutcome);
  }

  /** The lines since the last call. Nodes that did the same share one. */
  take(onlyOutcomes: boolean): string[] {
    const doers = new Map<string, Set<number>>();
    for (const { node, text, isOutcome } of this.#entries) {
      if (isOutcome || !onlyOutcomes) doers.set(text, (doers.get(text) ?? new Set<number>()).add(node));
    }
    this.#entries = [];
    return [...doers].map(([text, nodes]) => `${nodeNames([...nodes].sort((a, b) => a - b))}: ${text}`);
  }

  #describe(effect: Effect<unknown, unknown>, definition: EngineDefinition): string | null {
    switch (effect.type) {
      case 'send': {
        const { kind, height, round, proposes } = definition.describe(effect.message);
        const digest = proposes ?? subjectOf(effect.message);
        const place =
          definition.rounds === 'per-height' ? `height ${height}, round ${round}` : `round ${round}`;
        const to = effect.to === 'all' ? '' : `, to ${nodeNames(effect.to)}`;
        return `${kind}${digest === undefined ? '' : ` ${this.nameOf(digest)}`}, ${place}${to}`;
      }
      case 'finalize':
        return `decide ${effect.blocks.map(({ digest }) => this.nameOf(digest)).join(' ')}, height ${effect.blocks.at(-1)?.height}`;
      case 'fetchBlock':
        return `fetch ${this.nameOf(effect.digest)}`;
      case 'leaderFailed':
        return `leader n${effect.leader} failed, ${effect.reason}`;
      case 'evidence':
        return `evidence of ${effect.evidence.kind} by n${effect.evidence.offender}`;
      case 'reject':
        return `reject n${effect.from}, ${effect.reason}`;
      case 'note':
        return `note ${effect.topic}`;
      case 'halt':
        return `halt, ${effect.reason}`;
      default:
        return null;
    }
  }
}

export function nodeNames(nodes: readonly number[]): string {
  return nodes.map((node) => `n${node}`).join(' ');
}

/** The block that a message's own vote or certificate speaks of. */
function subjectOf(message: unknown): Digest | null | undefined {
  if (typeof message !== 'object' || message === null) return undefined;
  const parts = [message, ...Object.values(message)] as ({
    signature?: unknown;
    signer?: unknown;
    digest?: Digest | null;
  } | null)[];
  return (
    parts.find((part) => part?.signer !== undefined) ?? parts.find((part) => part?.signature !== undefined)
  )?.digest;
}
