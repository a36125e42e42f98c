import type { AppEvent } from '@consensus-engines/core';
import { INVALID_PARAMS, RpcError } from './errors.js';

/** What an event offers to queries, by names such as `tx.hash` or `app.key`. */
export type EventTags = Record<string, string[]>;

export interface EventQuery {
  readonly event: 'NewBlock' | 'Tx';
  readonly equalities: readonly (readonly [name: string, value: string])[];
}

const EQUALITY = /\s*([\w./-]+)\s*=\s*(?:'([^']*)'|(\d+))(\s+AND\s|\s*$)/y;
const EXAMPLE = "tm.event='Tx' AND app.key='name'";

export function parseQuery(text: string): EventQuery {
  const equalities: [string, string][] = [];
  EQUALITY.lastIndex = 0;
  for (let more = true; more;) {
    const at = EQUALITY.lastIndex;
    const [, name, quoted, digits, joiner] = EQUALITY.exec(text) ?? [];
    if (name === undefined) {
      throw new RpcError(
        INVALID_PARAMS,
        `query: cannot read it from character ${at + 1}. Join equalities with AND, as in ${EXAMPLE}`,
      );
    }
    const value = quoted ?? digits ?? '';
    equalities.push([name, name === 'tx.hash' ? value.toUpperCase() : value]);
    more = joiner?.includes('AND') ?? false;
  }
  const event = equalities.find(([name]) => name === 'tm.event')?.[1];
  if (event === 'NewBlock' || event === 'Tx') return { event, equalities };
  throw new RpcError(INVALID_PARAMS, "query: it needs tm.event='NewBlock' or tm.event='Tx'");
}

export function matchesQuery({ equalities }: EventQuery, tags: EventTags): boolean {
  return equalities.every(([name, value]) => Object.hasOwn(tags, name) && tags[name]?.includes(value));
}

/** An application's attributes cannot pose as the node's own tags. */
export function tagsOf(own: EventTags, events: readonly AppEvent[]): EventTags {
  const tags: EventTags = {};
  for (const { type, attributes } of events) {
    for (const { key, value } of attributes) (tags[`${type}.${key}`] ??= []).push(value);
  }
  return Object.assign(tags, own);
}
