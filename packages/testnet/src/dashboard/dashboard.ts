import type { RunResult } from '@consensus-engines/formats';
import type { Testnet } from '../testnet.js';
import { Controls } from './controls.js';
import { DashboardServer } from './server.js';

/** A page on loopback that shows a testnet and acts on it. */
export class Dashboard {
  readonly #ending = new AbortController();
  #controls: Controls | null = null;

  private constructor(private readonly server: DashboardServer) {}

  /** Call it before the nodes start, so that a port that is taken costs nothing. `page` is the HTML to serve. */
  static async open(page: string, port?: number): Promise<Dashboard> {
    const server = new DashboardServer(page);
    await server.listen(port);
    return new Dashboard(server);
  }

  get url(): string {
    return this.server.url;
  }

  /** The page's times count from this call. */
  async show(testnet: Testnet): Promise<void> {
    this.#controls = new Controls(testnet);
    await this.#controls.monitor.start(this.#ending.signal);
    this.server.backend = this.#controls;
  }

  /** Marks a scenario's fault on the page. */
  noteFault(label: string): void {
    this.#controls?.monitor.note('action', `Scenario: ${label}.`);
  }

  /** The result with the user's actions among its faults, so that it does not pass for a healthy run. */
  withActions(result: RunResult): RunResult {
    const { timeline } = result;
    if (timeline === undefined) return result;
    const faults = [...timeline.faults, ...(this.#controls?.faults ?? [])].sort((a, b) => a.atMs - b.atMs);
    return { ...result, timeline: { ...timeline, faults } };
  }

  close(): void {
    this.#ending.abort();
    this.server.close();
  }
}
