/** The dashboard's HTTP side, and all of its guards. It knows nothing of testnets. */
import { randomBytes, timingSafeEqual } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { InputError } from '@consensus-engines/formats';
import {
  type DashboardAction,
  dashboardActionSchema,
  type DashboardState,
} from '@consensus-engines/formats/internal';
import { z } from 'zod';

const LOOPBACK = '127.0.0.1';
const MAX_BODY_BYTES = 64 * 1024;
const MAX_CONNECTIONS = 64;
const MAX_ACTIONS_UNDER_WAY = 16;
const HEADERS = {
  'cache-control': 'no-store',
  'content-security-policy': "frame-ancestors 'none'",
  'referrer-policy': 'same-origin',
  'x-content-type-options': 'nosniff',
};

export interface DashboardBackend {
  state(): DashboardState;
  /** Resolves with what to tell the user. */
  act(action: DashboardAction): Promise<string>;
}

class Refusal extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

export class DashboardServer {
  /** Null until the testnet runs. */
  backend: DashboardBackend | null = null;
  readonly #server = createServer((request, response) => void this.#serve(request, response));
  readonly #token = randomBytes(16).toString('hex');
  #port = 0;
  #actionsUnderWay = 0;

  constructor(private readonly page: string) {
    this.#server.maxConnections = MAX_CONNECTIONS;
  }

  /** Whoever has this can act on the testnet. */
  get url(): string {
    return `http://${LOOPBACK}:${this.#port}/?token=${this.#token}`;
  }

  /** By default, on a free port. */
  async listen(port = 0): Promise<void> {
    await once(this.#server.listen(port, LOOPBACK), 'listening').catch(({ code }: NodeJS.ErrnoException) => {
      const cause = code === 'EADDRINUSE' ? 'another program has it' : code;
      throw new InputError(
        'PORT_IN_USE',
        `The dashboard cannot listen on port ${port}: ${cause}. Choose another --dashboard-port, or leave it out.`,
      );
    });
    this.#port = (this.#server.address() as AddressInfo).port;
  }

  close(): void {
    this.#server.close().closeAllConnections();
  }

  async #serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const send = (status: number, type: string, body: string): void =>
      void response.writeHead(status, { ...HEADERS, 'content-type': `${type}; charset=utf-8` }).end(body);
    try {
      this.#checkSite(request);
      const route = `${request.method} ${request.url?.split('?')[0]}`;
      if (route === 'GET /') return send(200, 'text/html', this.page);
      send(200, 'application/json', JSON.stringify(await this.#answer(route, request)));
    } catch (error) {
      const status = error instanceof Refusal ? error.status : error instanceof InputError ? 400 : 500;
      send(status, 'application/json', JSON.stringify({ ok: false, message: (error as Error).message }));
    }
  }

  async #answer(route: string, request: IncomingMessage): Promise<object> {
    if (route !== 'GET /state' && route !== 'POST /action') throw new Refusal(404, 'There is no such page.');
    this.#checkToken(request);
    const { backend } = this;
    if (backend === null) throw new Refusal(503, 'The testnet is still starting.');
    if (route === 'GET /state') return backend.state();

    const action = await readAction(request);
    if (this.#actionsUnderWay >= MAX_ACTIONS_UNDER_WAY)
      throw new Refusal(429, `${MAX_ACTIONS_UNDER_WAY} actions are under way. Wait for one to end.`);
    this.#actionsUnderWay++;
    try {
      return { ok: true, message: await backend.act(action) };
    } catch (error) {
      // The request was sound, and the chain's refusal is its answer.
      return { ok: false, message: (error as Error).message };
    } finally {
      this.#actionsUnderWay--;
    }
  }

  /** Host stops a name that was rebound to loopback, and Origin stops a script on another site. */
  #checkSite({ headers: { host = '', origin } }: IncomingMessage): void {
    const hosts = [LOOPBACK, 'localhost'].map((name) => new URL(`http://${name}:${this.#port}`).host);
    if (!hosts.includes(host.toLowerCase()))
      throw new Refusal(403, `The dashboard answers only as ${hosts.join(' or ')}.`);
    if (origin !== undefined && origin !== `http://${host}`)
      throw new Refusal(403, 'The dashboard takes no requests from other sites.');
  }

  #checkToken({ headers }: IncomingMessage): void {
    const [given, wanted] = [Buffer.from(headers.authorization ?? ''), Buffer.from(`Bearer ${this.#token}`)];
    if (given.length === wanted.length && timingSafeEqual(given, wanted)) return;
    throw new Refusal(401, 'The token is missing or wrong. Open the whole address that the testnet printed.');
  }
}

async function readAction(request: IncomingMessage): Promise<DashboardAction> {
  const chunks: Buffer[] = [];
  let bytes = 0;
  // The excess is read and dropped, since a client that is cut off never sees the answer.
  for await (const chunk of request as AsyncIterable<Buffer>) {
    if ((bytes += chunk.length) <= MAX_BODY_BYTES) chunks.push(chunk);
  }
  if (bytes > MAX_BODY_BYTES)
    throw new Refusal(
      413,
      `An action is limited to ${MAX_BODY_BYTES / 1024} KiB. "consensus tx" sends more.`,
    );
  let value: unknown;
  try {
    value = JSON.parse(Buffer.concat(chunks).toString());
  } catch {
    throw new Refusal(400, 'The action is not JSON.');
  }
  const { data, error } = dashboardActionSchema.safeParse(value);
  if (data === undefined) throw new Refusal(400, `The action is not valid:\n${z.prettifyError(error)}`);
  return data;
}
