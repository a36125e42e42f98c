/// <reference lib="dom" />
/// <reference lib="dom.iterable" />
/** Files in this folder run in the browser. They make elements and set text, and never parse HTML. */
import type * as PlotLibrary from '@observablehq/plot';

/** The page loads the library as a plain script, before any module. */
export const Plot = (globalThis as unknown as { Plot: typeof PlotLibrary }).Plot;

/** Of the charts' text, in pixels, at most. */
export const LETTER_WIDTH = 7.5;

type Child = Node | string | false | undefined;

export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  className = '',
  ...children: readonly Child[]
): HTMLElementTagNameMap[Tag] {
  const made = document.createElement(tag);
  if (className !== '') made.className = className;
  made.append(...children.filter((child) => child !== false && child !== undefined));
  return made;
}

export function svgElement(
  tag: string,
  attributes: Readonly<Record<string, string | number>>,
  ...children: readonly (Node | string)[]
): SVGElement {
  const made = document.createElementNS('http://www.w3.org/2000/svg', tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, String(value));
  made.append(...children);
  return made;
}

export function byId<Kind extends HTMLElement = HTMLElement>(id: string): Kind {
  const found = document.getElementById(id);
  if (found === null) throw new Error(`The page has no element "${id}".`);
  return found as Kind;
}

/** Leaves equal text alone, so that a reader's selection survives a refresh. */
export function setText(target: HTMLElement, text: string): void {
  if (target.textContent !== text) target.textContent = text;
}

export function saveFile(name: string, type: string, text: string): void {
  const link = element('a');
  link.href = URL.createObjectURL(new Blob([text], { type }));
  link.download = name;
  link.click();
}

export function plot(options: PlotLibrary.PlotOptions): Element {
  return Plot.plot({
    height: 270,
    marginTop: 28,
    marginRight: 18,
    marginBottom: 42,
    marginLeft: 52,
    style: { fontSize: '12px', fontFamily: 'inherit', overflow: 'visible' },
    ...options,
  });
}
