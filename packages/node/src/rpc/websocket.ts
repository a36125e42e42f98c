import type { IncomingMessage } from 'node:http';
import { createRequire } from 'node:module';
import type { Duplex } from 'node:stream';
import type * as Ws from 'ws';
import type { NodeConfig } from '../config.js';
import { errorText } from './errors.js';
import { answer, type Call, parseJson } from './json-rpc.js';
import { method, text } from './params.js';
import type { EventSink, Subscriptions } from './subscriptions.js';

/** Past this, the client's events and further requests wait until it has read. */
const BUSY_BYTES = 256 * 1024;
const [GOING_AWAY, POLICY_VIOLATION] = [1001, 1008];

/** JSON-RPC and subscriptions at `/websocket`. */
export class WebSockets {
  #server: Ws.WebSocketServer | undefined;

  constructor(
    private readonly call: Call,
    private readonly subscriptions: Subscriptions,
    private readonly limits: NodeConfig['rpc'],
  ) {}

  upgrade(request: IncomingMessage, socket: Duplex, head: Buffer): void {
    if (this.#server === undefined) {
      // Most nodes never see a WebSocket, so they do not load the library.
      const { WebSocketServer } = createRequire(import.meta.url)('ws') as typeof Ws;
      this.#server = new WebSocketServer({ noServer: true, maxPayload: this.limits.maxRequestSize });
    }
    this.#server.handleUpgrade(request, socket, head, (client) => this.#serve(client));
  }

  close(): void {
    this.subscriptions.cancelAll('the node is stopping');
    for (const client of this.#server?.clients ?? []) client.close(GOING_AWAY, 'the node is stopping');
  }

  #serve(client: Ws.WebSocket): void {
    const sink: EventSink = { send: (message) => this.#send(client, message) };
    const call: Call = (name, params, id) => {
      if (name === 'subscribe')
        method({ query: text }, ({ query }) => this.subscriptions.subscribe(sink, id, query))(params, 'json');
      else if (name === 'unsubscribe')
        method({ query: text }, ({ query }) => this.subscriptions.unsubscribe(sink, query))(params, 'json');
      else if (name === 'unsubscribe_all') this.subscriptions.remove(sink);
      else return this.call(name, params, id);
      return {};
    };
    const reply = (message: string | null): void => void (message === null || sink.send(message));
    client.on('message', (data: Buffer) => {
      if (client.readyState !== client.OPEN) return;
      try {
        const answered = answer(parseJson(data.toString()), call, this.limits);
        if (answered instanceof Promise) void answered.then(reply);
        else reply(answered);
      } catch (error) {
        reply(errorText(null, error));
      }
    });
    // The library answers a ping by itself, which a client that never reads could pile up.
    client.on('ping', () => client.bufferedAmount > this.limits.maxUnreadSize && client.terminate());
    // After an error the library closes the connection, with the code that says why.
    client.on('error', () => this.subscriptions.remove(sink));
    client.on('close', () => this.subscriptions.remove(sink));
  }

  #send(client: Ws.WebSocket, message: string): Promise<void> | undefined {
    if (client.readyState !== client.OPEN) return undefined;
    if (client.bufferedAmount > this.limits.maxUnreadSize + BUSY_BYTES) {
      client.close(POLICY_VIOLATION, 'the client does not read its answers');
      return undefined;
    }
    if (client.bufferedAmount + message.length < BUSY_BYTES) return void client.send(message);
    client.pause();
    return new Promise((resolve) => client.send(message, () => resolve(client.resume())));
  }
}
