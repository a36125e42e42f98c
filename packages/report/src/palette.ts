/** The pages use this file too, so it imports nothing. */

/** Okabe and Ito's set, which colour-blind readers can tell apart, less its yellow and black. */
const MAIN_COLOURS = ['#0072b2', '#e69f00', '#009e73', '#d55e00', '#56b4e9', '#cc79a7'];
const SPARE_COLOURS = ['#8a8a8a', '#7d66d9', '#999933', '#aa4499'];
const COLOURS = [...MAIN_COLOURS, ...SPARE_COLOURS];
/** A second cue, for print and for lines that lie on each other. */
const SYMBOLS = ['circle', 'square', 'triangle', 'diamond', 'star', 'cross', 'wye'] as const;
/** Chosen so that no two built-in engines hash to one colour. */
const MULTIPLIER = 21;

export interface Look {
  readonly colour: string;
  readonly symbol: (typeof SYMBOLS)[number];
}

/** A colour follows from the name, so an engine keeps it from page to page. A variant or a clash takes a spare one. */
export function looksOf(engines: readonly string[]): (engine: string) => Look {
  const slots = new Map<string, number>();
  const isTaken = (slot: number): boolean => [...slots.values()].includes(slot);
  const names = [...new Set(engines)].sort();
  for (const name of names) {
    const hash = [...name].reduce((sum, letter) => (sum * MULTIPLIER + letter.charCodeAt(0)) % 65521, 0);
    if (!name.includes(':') && !isTaken(hash % MAIN_COLOURS.length))
      slots.set(name, hash % MAIN_COLOURS.length);
  }
  const spareFirst = COLOURS.map((_, index) => (index + MAIN_COLOURS.length) % COLOURS.length);
  for (const name of names) {
    if (!slots.has(name)) slots.set(name, spareFirst.find((slot) => !isTaken(slot)) ?? slots.size);
  }
  return (engine) => {
    const slot = slots.get(engine) ?? 0;
    return {
      colour: COLOURS[slot % COLOURS.length] as string,
      symbol: SYMBOLS[slot % SYMBOLS.length] as Look['symbol'],
    };
  };
}
