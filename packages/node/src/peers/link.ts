import type { TLSSocket } from 'node:tls';
import { frameHead, FrameReader } from './frames.js';
import { encodeHello, type Hello, MAX_HELLO_BYTES, readHello } from './hello.js';

/** In ticks of one second. Counting ticks keeps a node that was itself frozen from blaming its peers. */
const MAX_SILENT_TICKS = 10;
/** What a socket may hold before the rest waits in the queue, where votes can overtake it. */
const MAX_SOCKET_BYTES = 256 * 1024;

export interface LinkHandlers {
  greeted(link: Link, hello: Hello): void;
  frame(link: Link, bytes: Buffer): void;
  /** The other end broke the wire protocol. The link closes next. */
  violated(link: Link, reason: string): void;
  drained(link: Link): void;
  closed(link: Link, reason: string): void;
}

export interface LinkSettings {
  readonly hello: Hello;
  readonly maxFrameBytes: number;
}

/** One TLS connection to a peer whose key is already checked. */
export class Link {
  readonly remoteIp: string;
  /** The other end's, once it has come. */
  hello: Hello | null = null;
  readonly #socket: TLSSocket;
  #closeReason = 'it hung up before its hello: it is starting, or does not admit this node';
  #silentTicks = 0;
  #wroteSinceTick = false;

  constructor(
    socket: TLSSocket,
    readonly outbound: boolean,
    settings: LinkSettings,
    private readonly handlers: LinkHandlers,
  ) {
    this.#socket = socket;
    this.remoteIp = socket.remoteAddress ?? '';
    const reader = new FrameReader(MAX_HELLO_BYTES, (frame) => {
      if (socket.destroyed) return;
      if (this.hello !== null) return handlers.frame(this, frame);
      this.hello = readHello(frame, settings.hello.genesis);
      this.#closeReason = 'it closed the link';
      reader.maxBytes = settings.maxFrameBytes;
      handlers.greeted(this, this.hello);
    });
    socket.setNoDelay(true);
    socket.on('data', (chunk: Buffer) => {
      this.#silentTicks = 0;
      try {
        reader.push(chunk);
      } catch (error) {
        handlers.violated(this, (error as Error).message);
        this.close((error as Error).message);
      }
    });
    socket.on('drain', () => handlers.drained(this));
    socket.on('error', (error: Error) => (this.#closeReason = error.message));
    socket.on('close', () => handlers.closed(this, this.#closeReason));
    const hello = [encodeHello(settings.hello)];
    this.write(() => hello.pop());
  }

  /** Writes frames, as one write, until `next` has none or the socket has no room. */
  write(next: () => Uint8Array | undefined): void {
    const socket = this.#socket;
    if (!socket.writable) return;
    socket.cork();
    while (socket.writableLength < MAX_SOCKET_BYTES || !socket.writableNeedDrain) {
      const bytes = next();
      if (bytes === undefined) break;
      socket.write(frameHead(bytes.length));
      socket.write(bytes);
      this.#wroteSinceTick = true;
    }
    socket.uncork();
  }

  tick(): void {
    if (++this.#silentTicks > MAX_SILENT_TICKS) return this.close(`it was silent for ${MAX_SILENT_TICKS} s`);
    if (!this.#wroteSinceTick && this.#socket.writable && this.#socket.writableLength === 0) {
      this.#socket.write(frameHead(0));
    }
    this.#wroteSinceTick = false;
  }

  /** Sends no more, but still reads what is under way. */
  retire(): void {
    this.#socket.end();
  }

  close(reason: string): void {
    if (!this.#socket.destroyed) this.#closeReason = reason;
    this.#socket.destroy();
  }
}
