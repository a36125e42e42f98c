import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { setImmediate } from 'node:timers/promises';
import { type Awaitable, Payload } from '@consensus-engines/core';
import type { CommittedBlock, Rejection } from '@consensus-engines/replica';
import { formatAddress, listen } from '../address.js';
import { unavailable } from '../gateway.js';
import { chainMethods } from './chain-methods.js';
import { ChainView } from './chain-view.js';
import type { RpcContext } from './context.js';
import { errorText, INVALID_REQUEST, METHOD_NOT_FOUND, RpcError, successText } from './errors.js';
import { answer, type Call, parseJson } from './json-rpc.js';
import { nodeMethods } from './node-methods.js';
import { type Encoding, type Method, urlParams } from './params.js';
import { Subscriptions } from './subscriptions.js';
import { WebSockets } from './websocket.js';

/** For a request to arrive, and for a connection to sit idle. */
const PATIENCE_MS = 60_000;
const RETRY_AFTER = { 'retry-after': '1' };
const GET_ID = -1;
const TOO_MANY =
  'HTTP/1.1 503 Service Unavailable\r\nConnection: close\r\nRetry-After: 1\r\n\r\nToo many connections.\n';

/** The client port: JSON-RPC by POST, GET and WebSocket, with `/txs` and `/metrics`. */
export class RpcServer {
  readonly #server: Server;
  readonly #methods: ReadonlyMap<string, Method>;
  readonly #subscriptions: Subscriptions;
  readonly #webSockets: WebSockets;
  readonly #sockets = new Set<Socket>();
  readonly #callJson: Call = (name, params) => this.#call(name, params, 'json');

  constructor(private readonly context: RpcContext) {
    const limits = context.config.rpc;
    const chain = new ChainView(context);
    this.#methods = new Map(
      Object.entries({ ...nodeMethods(context, chain), ...chainMethods(context, chain) }),
    );
    this.#subscriptions = new Subscriptions(context, chain);
    this.#webSockets = new WebSockets(this.#callJson, this.#subscriptions, limits);
    this.#server = createServer({
      requestTimeout: PATIENCE_MS,
      keepAliveTimeout: PATIENCE_MS,
      keepAlive: true,
    })
      .setTimeout(PATIENCE_MS + limits.commitTimeout)
      .on('connection', (socket) => this.#track(socket))
      .on('request', (request, response) => this.#route(request, response))
      .on('upgrade', (request, socket, head) => {
        socket.on('error', () => socket.destroy());
        if (splitUrl(request)[0] === '/websocket') this.#webSockets.upgrade(request, socket, head);
        else socket.end('HTTP/1.1 404 Not Found\r\nConnection: close\r\n\r\n', () => socket.destroy());
      })
      // Running out of descriptors fails one `accept`, and must not end the node.
      .on('error', () => undefined);
  }

  async listen(address: string): Promise<string> {
    return formatAddress(await listen(this.#server, address, 'rpc.listen'));
  }

  committed(block: CommittedBlock): void {
    this.#subscriptions.committed(block);
  }

  async close(): Promise<void> {
    const closed = new Promise((resolve) => this.#server.close(resolve));
    this.#webSockets.close();
    // Lets the waiting clients be told.
    await setImmediate();
    for (const socket of this.#sockets) socket.destroy();
    await closed;
  }

  #track(socket: Socket): void {
    if (this.#sockets.size >= this.context.config.rpc.maxConnections) {
      socket.end(TOO_MANY, () => socket.destroy());
      return;
    }
    this.#sockets.add(socket);
    socket.once('close', () => this.#sockets.delete(socket));
  }

  #call(name: string, params: unknown, encoding: Encoding): Awaitable<unknown> {
    const method = this.#methods.get(name);
    if (method === undefined) {
      const hint = /^(un)?subscribe/.test(name)
        ? 'subscriptions need a WebSocket to /websocket'
        : 'GET / lists the methods';
      throw new RpcError(
        METHOD_NOT_FOUND,
        `there is no method ${JSON.stringify(name.slice(0, 60))} here; ${hint}`,
      );
    }
    if (!this.context.gateway.isOpen) throw unavailable();
    return method(params, encoding);
  }

  #route(request: IncomingMessage, response: ServerResponse): void {
    const [path, query] = splitUrl(request);
    const isPost = request.method === 'POST';
    if (isPost && path === '/txs') {
      this.#readBody(
        request,
        response,
        (problem) => JSON.stringify({ error: problem }),
        (body) => this.#takeTransactions(body, response),
      );
    } else if (isPost && path === '/') {
      this.#readBody(
        request,
        response,
        (problem) => errorText(null, new RpcError(INVALID_REQUEST, problem)),
        (body) => this.#answerPost(body, response),
      );
    } else if (path === '/') {
      reply(
        response,
        200,
        JSON.stringify({ methods: [...this.#methods.keys()], routes: ['/txs', '/websocket', '/metrics'] }),
      );
    } else if (path === '/txs') {
      reply(
        response,
        405,
        JSON.stringify({ error: 'POST transactions here, each after its 4-byte big-endian length' }),
        { allow: 'POST' },
      );
    } else {
      void this.#answerGet(path.slice(1), query, response);
    }
  }

  #readBody(
    request: IncomingMessage,
    response: ServerResponse,
    refusal: (problem: string) => string,
    use: (body: Buffer) => void,
  ): void {
    const { maxRequestSize } = this.context.config.rpc;
    const chunks: Buffer[] = [];
    let size = 0;
    request.on('data', (chunk: Buffer) => {
      size += chunk.length;
      if (size <= maxRequestSize) return void chunks.push(chunk);
      // The rest is read and thrown away, as closing now could lose the answer.
      chunks.length = 0;
      if (!response.headersSent)
        reply(response, 400, refusal(`the request is larger than ${maxRequestSize} bytes`));
    });
    request.on('end', () => size <= maxRequestSize && use(Buffer.concat(chunks, size)));
  }

  #answerPost(body: Buffer, response: ServerResponse): void {
    const send = (text: string | null): void => reply(response, 200, text ?? '');
    try {
      const answered = answer(parseJson(body.toString()), this.#callJson, this.context.config.rpc);
      if (answered instanceof Promise) void answered.then(send);
      else send(answered);
    } catch (error) {
      reply(response, 500, errorText(null, error));
    }
  }

  async #answerGet(name: string, query: string, response: ServerResponse): Promise<void> {
    const { metrics } = this.context;
    try {
      if (name === 'metrics')
        reply(response, 200, await metrics.text(), { 'content-type': metrics.contentType });
      else reply(response, 200, successText(GET_ID, await this.#call(name, urlParams(query), 'url')));
    } catch (error) {
      reply(
        response,
        error instanceof RpcError && error.code === METHOD_NOT_FOUND ? 404 : 500,
        errorText(GET_ID, error),
      );
    }
  }

  #takeTransactions(body: Buffer, response: ServerResponse): void {
    let payload: Payload;
    try {
      payload = Payload.parse(body);
    } catch (error) {
      return reply(response, 400, JSON.stringify({ error: (error as Error).message }));
    }
    const submission = this.context.gateway.submit(payload);
    if (submission.status === 'taken') {
      const rejected = submission.rejected.map((rejection) => ({
        index: rejection.index,
        reason: reasonOf(rejection),
      }));
      reply(response, 200, JSON.stringify({ accepted: submission.accepted, rejected }));
    } else if (submission.status === 'full') {
      reply(response, 429, JSON.stringify({ error: 'mempool is full, and nothing was taken' }), RETRY_AFTER);
    } else {
      reply(response, 503, JSON.stringify({ error: unavailable().message }), RETRY_AFTER);
    }
  }
}

function splitUrl({ url = '/' }: IncomingMessage): [path: string, query: string] {
  const at = url.indexOf('?');
  return at < 0 ? [url, ''] : [url.slice(0, at), url.slice(at + 1)];
}

function reasonOf(rejection: Rejection): string {
  if (rejection.reason === 'refused')
    return rejection.result.log || `refused with code ${rejection.result.code}`;
  return rejection.reason === 'duplicate' ? 'tx already exists in cache' : 'Tx too large';
}

function reply(
  response: ServerResponse,
  status: number,
  body: string,
  headers?: Record<string, string>,
): void {
  response.writeHead(status, {
    'content-type': 'application/json',
    'content-length': Buffer.byteLength(body),
    ...headers,
  });
  response.end(body);
}
