import { stripVTControlCharacters } from 'node:util';
import { diagnose, type NodeReport, type Testnet } from '@consensus-engines/testnet';
import { idOf } from '@consensus-engines/testnet/internal';
import { count, time } from '../output/figures.js';
import { isTerminal, paint, printable } from '../output/style.js';
import { table } from '../output/table.js';

const REDRAW_INTERVAL_MS = 500;
/** Room for the header, a stall's explanation and the prompt. */
const RESERVED_ROWS = 10;

/** On a terminal, a table of the nodes that is redrawn in place. In a pipe, only the notices. */
export class LiveView {
  readonly #stream = process.stderr;
  #timer: NodeJS.Timeout | undefined;
  #testnet: Testnet | null = null;
  #drawn: string[] = [];

  show(testnet: Testnet): void {
    if (!isTerminal(this.#stream)) return;
    this.#testnet = testnet;
    void this.#refresh();
  }

  /** A line that stays, above the table. */
  notice(text: string): void {
    const lines = this.#drawn;
    this.#draw([]);
    this.#stream.write(`${text}\n`);
    this.#draw(lines);
  }

  close(): void {
    this.#testnet = null;
    clearTimeout(this.#timer);
    this.#draw([]);
  }

  async #refresh(): Promise<void> {
    const reports = (await this.#testnet?.survey()) ?? [];
    const testnet = this.#testnet;
    if (testnet === null) return;
    const shown = reports.slice(0, Math.max(1, (this.#stream.rows || 24) - RESERVED_ROWS));
    const { verdict, lines } = diagnose(testnet.network, reports);
    const header = ['Node', 'Role', 'Engine', 'Height', 'Round', 'Tx/s', 'Latency', 'Pool'];
    this.#draw([
      '',
      ...table(
        header,
        shown.map((report) => rowOf(testnet, report)),
      ).split('\n'),
      ...(shown.length < reports.length ? [`and ${reports.length - shown.length} more nodes`] : []),
      ...(verdict === 'committing'
        ? []
        : lines.slice(0, 4).map((line) => paint('yellow', printable(line), this.#stream))),
      paint('dim', 'Ctrl-C ends the run.', this.#stream),
    ]);
    this.#timer = setTimeout(() => void this.#refresh(), REDRAW_INTERVAL_MS);
  }

  #draw(lines: string[]): void {
    const columns = this.#stream.columns || 80;
    const rowsOf = (line: string): number =>
      Math.max(1, Math.ceil(stripVTControlCharacters(line).length / columns));
    const rows = this.#drawn.reduce((sum, line) => sum + rowsOf(line), 0);
    const erase = rows === 0 ? '' : `\r\u001b[${rows}A\u001b[J`;
    this.#stream.write(erase + lines.map((line) => `${line}\n`).join(''));
    this.#drawn = lines;
  }
}

function rowOf(testnet: Testnet, report: NodeReport): string[] {
  const { node, state } = report;
  if (state === undefined) {
    const condition = testnet.stateOf(node.id);
    const role = paint('red', condition === 'running' ? 'no answer' : condition);
    return [String(node.id), role, '', count(testnet.meter.heightOf(node.id)), '-', '-', '-', '-'];
  }
  const { txPerSecond, latencyMs } = testnet.meter.live(node.id);
  const leads = idOf(testnet.network, state.leader ?? '') === node.id;
  const role = state.catching_up ? 'syncing' : leads ? 'leader' : state.voting ? 'validator' : 'observer';
  return [
    String(node.id),
    (testnet.isHonest(node.id) ? role : paint('red', 'byzantine')).padEnd('validator'.length),
    printable(state.engine),
    count(state.committed_height),
    count(state.round ?? undefined),
    count(txPerSecond),
    time(latencyMs),
    count(state.mempool.count),
  ];
}
