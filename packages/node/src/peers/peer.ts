import type { Socket } from 'node:net';
import tls from 'node:tls';
import type { Packet, PeerId } from '@consensus-engines/replica';
import type { Logger } from 'pino';
import { parseAddress } from '../address.js';
import type { PeerStatus } from '../options.js';
import { provenIdentity } from './certificate.js';
import type { Hello } from './hello.js';
import { Link, type LinkHandlers, type LinkSettings } from './link.js';
import { SendQueue } from './send-queue.js';

export const HANDSHAKE_TIMEOUT_MS = 5000;
const FIRST_RETRY_MS = 50;
const MAX_RETRY_MS = 3000;
const FIRST_BAN_MS = 1000;
const MAX_BAN_MS = 60_000;
/** How long packets wait for a link to come up. */
const HOLD_MS = 3000;
/** Two ends that dial at once need two, and a restart may add two more. */
const MAX_LINKS = 4;

/** What all of a node's peers share. */
export interface PeerContext extends LinkSettings {
  readonly identity: PeerId;
  readonly secureContext: tls.SecureContext;
  readonly log: Logger;
  connected(peer: PeerId): void;
  received(peer: PeerId, bytes: Buffer): void;
  wrote(packet: Packet): void;
  dropped(count: number): void;
}

/** Keeps one link to one node, whichever end dials, and the queue for it. */
export class Peer implements LinkHandlers {
  readonly #context: PeerContext;
  readonly #queue: SendQueue;
  readonly #links = new Set<Link>();
  #active: Link | null = null;
  #address = '';
  #dialling: Socket | null = null;
  #retryTimer: NodeJS.Timeout | undefined;
  #retryMs = FIRST_RETRY_MS;
  #bannedUntilMs = -Infinity;
  #banMs = FIRST_BAN_MS;
  #problem = 'it has not connected yet';
  #flushIsDue = false;
  #isClosed = false;

  constructor(
    readonly identity: PeerId,
    context: PeerContext,
  ) {
    this.#context = context;
    this.#queue = new SendQueue(2 * context.maxFrameBytes);
  }

  /** An empty address waits for the other end to dial. */
  setAddress(address: string): void {
    if (address === this.#address) return;
    this.#address = address;
    this.#dial();
  }

  accept(socket: tls.TLSSocket): void {
    if (performance.now() < this.#bannedUntilMs) socket.destroy();
    else this.#adopt(socket, false);
  }

  send(packet: Packet): void {
    const dropped = this.#queue.push(packet, performance.now());
    if (this.#active === null) return;
    if (dropped > 0) this.#context.dropped(dropped);
    if (this.#flushIsDue) return;
    // All that one input causes leaves in one write.
    this.#flushIsDue = true;
    queueMicrotask(() => this.drained());
  }

  /** Disconnects, and refuses the peer for a time that doubles while it keeps offending. */
  ban(reason: string): void {
    const nowMs = performance.now();
    if (nowMs < this.#bannedUntilMs) return;
    if (nowMs > this.#bannedUntilMs + MAX_BAN_MS) this.#banMs = FIRST_BAN_MS;
    this.#context.log.warn({ peer: this.identity, reason, forMs: this.#banMs }, 'refusing a peer');
    this.#bannedUntilMs = nowMs + this.#banMs;
    this.#banMs = Math.min(2 * this.#banMs, MAX_BAN_MS);
    this.#dialling?.destroy();
    for (const link of this.#links) link.close(reason);
  }

  tick(): void {
    for (const link of this.#links) link.tick();
    if (this.#active === null) this.#queue.dropOlderThan(performance.now() - HOLD_MS);
  }

  status(): PeerStatus {
    const active = this.#active;
    return {
      identity: this.identity,
      address: this.#address,
      connected: active !== null,
      problem: active === null ? this.#problem : null,
      link: active && {
        moniker: active.hello?.moniker ?? '',
        outbound: active.outbound,
        remoteIp: active.remoteIp,
      },
    };
  }

  close(): void {
    this.#isClosed = true;
    this.#active = null;
    clearTimeout(this.#retryTimer);
    this.#dialling?.destroy();
    for (const link of this.#links) link.close('this node closed the link');
  }

  greeted(link: Link, hello: Hello): void {
    const rival = this.#active;
    // When both ends dial, both keep the link that the lower key made.
    const isPreferred = link.outbound === this.#context.identity < this.identity;
    if (rival?.hello?.session === hello.session && rival.outbound !== link.outbound && !isPreferred) {
      return link.retire();
    }
    rival?.retire();
    this.#active = link;
    this.#retryMs = FIRST_RETRY_MS;
    if (rival === null)
      this.#context.log.info({ peer: this.identity, moniker: hello.moniker }, 'peer connected');
    this.drained();
    this.#context.connected(this.identity);
  }

  frame(_link: Link, bytes: Buffer): void {
    this.#context.received(this.identity, bytes);
  }

  violated(_link: Link, reason: string): void {
    this.ban(reason);
  }

  drained(): void {
    this.#flushIsDue = false;
    this.#active?.write(() => {
      const packet = this.#queue.shift();
      if (packet !== undefined) this.#context.wrote(packet);
      return packet?.bytes;
    });
  }

  closed(link: Link, reason: string): void {
    this.#links.delete(link);
    if (link === this.#active) {
      this.#active = null;
      this.#context.log.info({ peer: this.identity, reason }, 'peer disconnected');
    }
    this.#failed(reason);
  }

  #adopt(socket: tls.TLSSocket, outbound: boolean): void {
    const spare = [...this.#links].filter((link) => link !== this.#active);
    for (const link of spare.slice(0, 2 - MAX_LINKS)) link.close('it opened too many links');
    this.#links.add(new Link(socket, outbound, this.#context, this));
  }

  /** Each attempt looks the host name up afresh. */
  #dial(): void {
    const address = parseAddress(this.#address);
    if (address === null || this.#isClosed || this.#active !== null || this.#dialling !== null) return;
    if (performance.now() < this.#bannedUntilMs) return this.#failed(this.#problem);
    // There is no authority to check against. The pinned key is checked below, before a byte is sent.
    const socket = tls.connect({
      ...address,
      secureContext: this.#context.secureContext,
      rejectUnauthorized: false,
    });
    this.#dialling = socket;
    let problem = `${this.#address} did not answer`;
    const deadline = setTimeout(() => socket.destroy(), HANDSHAKE_TIMEOUT_MS);
    socket.on('error', (error: Error) => (problem = error.message || problem));
    socket.once('close', () => {
      clearTimeout(deadline);
      if (this.#dialling !== socket) return;
      this.#dialling = null;
      this.#failed(problem);
    });
    socket.once('secureConnect', () => {
      clearTimeout(deadline);
      if (provenIdentity(socket) !== this.identity) {
        problem = `${this.#address} answers with another key`;
        socket.destroy();
        return;
      }
      this.#dialling = null;
      this.#adopt(socket, true);
    });
  }

  #failed(problem: string): void {
    if (this.#isClosed || this.#active !== null) return;
    this.#problem = problem;
    const waitMs = Math.max(
      this.#retryMs * (0.75 + Math.random() / 2),
      this.#bannedUntilMs - performance.now(),
    );
    this.#retryMs = Math.min(1.5 * this.#retryMs, MAX_RETRY_MS);
    clearTimeout(this.#retryTimer);
    this.#retryTimer = setTimeout(() => this.#dial(), waitMs);
  }
}
