import type { DashboardAction, DashboardNode } from '@consensus-engines/formats/internal';
import { rounded } from '../figures.js';
import { element, setText } from './dom.js';

/** One node on the dashboard. It is updated in place, so that a click or a tick survives a refresh. */
export class NodeCard {
  readonly #card: HTMLElement;
  readonly #role = element('span', 'badge');
  readonly #height = element('div', 'figure height');
  readonly #round = element('div', 'figure round');
  readonly #facts = element('div', 'soft');
  readonly #waiting = element('div', 'soft waiting');
  readonly #button = element('button');
  readonly #tick = Object.assign(element('input'), { type: 'checkbox' });
  #isDown = false;

  constructor(
    readonly id: number,
    parent: HTMLElement,
    act: (action: DashboardAction) => void,
  ) {
    const labelled = (label: string, figure: HTMLElement): HTMLElement =>
      element('div', '', element('div', 'soft', label), figure);
    this.#button.onclick = () => act({ type: this.#isDown ? 'restart' : 'kill', node: id });
    this.#card = element(
      'section',
      'card node',
      element('div', 'top', element('h3', '', `Node ${id}`), this.#role),
      element('div', 'row figures', labelled('Height', this.#height), labelled('Round', this.#round)),
      this.#facts,
      this.#waiting,
      element('div', 'row actions', this.#button, element('label', '', this.#tick, ' cut off')),
    );
    this.#card.dataset.node = String(id);
    parent.append(this.#card);
  }

  get isTicked(): boolean {
    return this.#tick.checked;
  }

  /** `side` has the nodes that it can reach, while the network is partitioned. */
  show(
    { role, isByzantine, height, round, step, pooled, waitingFor }: DashboardNode,
    side?: readonly number[],
  ): void {
    this.#isDown = role === 'down';
    this.#card.dataset.role = role;
    this.#card.classList.toggle('absent', pooled === undefined);
    setText(this.#role, isByzantine ? `${role}, Byzantine` : role);
    setText(this.#height, rounded(height));
    setText(this.#round, round === undefined ? '–' : rounded(round));
    setText(
      this.#facts,
      [step, pooled !== undefined && `${rounded(pooled)} pooled`, side && `side {${side.join(', ')}}`]
        .filter(Boolean)
        .join(' · '),
    );
    setText(this.#waiting, waitingFor ? `Waits for ${waitingFor}` : '');
    this.#waiting.title = waitingFor ?? '';
    setText(this.#button, this.#isDown ? 'Restart' : 'Kill');
    this.#button.ariaLabel = `${this.#button.textContent} node ${this.id}`;
  }
}
