/** The pages use this file too, so it imports nothing. */

/** Okabe and Ito's set, which colour-blind readers can tell apart, less its yellow and black. */
const RESERVED = new Map([
  ['dbft', '#0072b2'],
  ['qbft', '#e69f00'],
  ['hotstuff', '#009e73'],
  ['tendermint', '#d55e00'],
  ['simplex', '#56b4e9'],
  ['smartbft', '#cc79a7'],
]);
/** For variants and everyone else's engines. */
const SPARE_COLOURS = ['#8a8a8a', '#7d66d9', '#999933', '#aa4499'];
/** A second cue, for print and for lines that lie on each other. */
const SYMBOLS = ['circle', 'square', 'triangle', 'diamond', 'star', 'cross', 'wye'] as const;

export interface Look {
  readonly colour: string;
  readonly symbol: (typeof SYMBOLS)[number];
}

/** A built-in engine keeps its look from page to page. The others take the spare ones in turn. */
export function looksOf(engines: readonly string[]): (engine: string) => Look {
  const names = [...new Set([...RESERVED.keys(), ...engines.toSorted()])];
  return (engine) => {
    const slot = names.indexOf(engine);
    return {
      colour:
        RESERVED.get(engine) ?? (SPARE_COLOURS[(slot - RESERVED.size) % SPARE_COLOURS.length] as string),
      symbol: SYMBOLS[slot % SYMBOLS.length] as Look['symbol'],
    };
  };
}
