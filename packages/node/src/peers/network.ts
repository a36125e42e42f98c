import { randomUUID } from 'node:crypto';
import type { Socket } from 'node:net';
import tls from 'node:tls';
import { type Member, toHex } from '@consensus-engines/core';
import type { KeyPair } from '@consensus-engines/crypto';
import type { Packet, PeerId } from '@consensus-engines/replica';
import type { Logger } from 'pino';
import { formatAddress, listen } from '../address.js';
import type { LinkShaping, PeerStatus, SentTotals } from '../options.js';
import { provenIdentity, tlsCredentials } from './certificate.js';
import { FRAME_HEAD_BYTES } from './frames.js';
import { HANDSHAKE_TIMEOUT_MS, Peer, type PeerContext } from './peer.js';
import { Shaper } from './shaper.js';

const TICK_MS = 1000;
/** Connections that have not yet shown a known key. The oldest makes way, so idle ones cannot lock peers out. */
const MAX_HANDSHAKES = 256;

export type KnownPeer = Pick<Member, 'identity' | 'address'>;

export interface NetworkOptions {
  readonly identityKey: KeyPair;
  readonly genesisHash: string;
  readonly moniker: string;
  readonly maxFrameBytes: number;
  /** From the node's config: always admitted, and their addresses win. */
  readonly configured: readonly KnownPeer[];
  readonly log: Logger;
  /** Neither may throw. */
  connected(peer: PeerId): void;
  received(peer: PeerId, bytes: Buffer): void;
}

/** A node's links: TCP with mutual TLS 1.3, pinned to identity keys. */
export class Network {
  readonly totals = { receivedBytes: 0, droppedPackets: 0, refusedConnections: 0 };
  readonly #configured: readonly KnownPeer[];
  readonly #context: PeerContext;
  readonly #server: tls.Server;
  readonly #shaper: Shaper;
  readonly #peers = new Map<PeerId, Peer>();
  readonly #handshakes = new Map<string, Socket>();
  readonly #sent = new Map<string, { -readonly [Key in keyof SentTotals]: SentTotals[Key] }>();
  readonly #ticker: NodeJS.Timeout;

  constructor(options: NetworkOptions) {
    const credentials = {
      ...tlsCredentials(options.identityKey),
      minVersion: 'TLSv1.3',
      ca: [],
    } satisfies tls.SecureContextOptions;
    const identity = toHex(options.identityKey.publicKey);
    this.#configured = options.configured;
    this.#context = {
      identity,
      hello: { genesis: options.genesisHash, session: randomUUID(), moniker: options.moniker },
      maxFrameBytes: options.maxFrameBytes,
      secureContext: tls.createSecureContext(credentials),
      log: options.log,
      connected: options.connected,
      received: (peer, bytes) => {
        this.totals.receivedBytes += FRAME_HEAD_BYTES + bytes.length;
        options.received(peer, bytes);
      },
      wrote: (packet) => this.#count(packet),
      dropped: (count) => (this.totals.droppedPackets += count),
    };
    this.#shaper = new Shaper(identity, (to, packet) => this.#peers.get(to)?.send(packet));
    this.#server = tls
      .createServer({
        ...credentials,
        requestCert: true,
        rejectUnauthorized: false,
        handshakeTimeout: HANDSHAKE_TIMEOUT_MS,
      })
      .on('connection', (socket: Socket) => this.#track(socket))
      .on('secureConnection', (socket) => this.#admit(socket))
      .on('tlsClientError', (error, socket) => this.#refuse(socket, error.message))
      .on('error', (error: Error) => options.log.debug({ reason: error.message }, 'the peer port failed'));
    this.#ticker = setInterval(() => this.#peers.forEach((peer) => peer.tick()), TICK_MS);
  }

  /** Nobody is admitted before `setMembers`. */
  async listen(address: string): Promise<string> {
    return formatAddress(await listen(this.#server, address, 'p2p.listen'));
  }

  setMembers(members: readonly KnownPeer[]): void {
    const wanted = new Map<PeerId, string>();
    for (const { identity, address } of [...members, ...this.#configured]) {
      wanted.set(identity, address || (wanted.get(identity) ?? ''));
    }
    wanted.delete(this.#context.identity);
    for (const [identity, peer] of this.#peers) {
      if (wanted.has(identity)) continue;
      peer.close();
      this.#peers.delete(identity);
    }
    for (const [identity, address] of wanted) {
      const peer = this.#peers.get(identity) ?? new Peer(identity, this.#context);
      this.#peers.set(identity, peer);
      peer.setAddress(address);
    }
  }

  send(to: PeerId, packet: Packet): void {
    this.#shaper.send(to, packet);
  }

  ban(peer: PeerId, reason: string): void {
    this.#peers.get(peer)?.ban(reason);
  }

  shape(shaping: LinkShaping | null): void {
    const cutOff = [...this.#peers.values()].filter((peer) => this.#shaper.isCutOff(peer.identity));
    this.#shaper.set(shaping);
    for (const peer of cutOff) {
      if (this.#statusOf(peer).connected) this.#context.connected(peer.identity);
    }
  }

  peers(): PeerStatus[] {
    return [...this.#peers.values()].map((peer) => this.#statusOf(peer));
  }

  sent(): SentTotals[] {
    return [...this.#sent.values()].map((totals) => ({ ...totals }));
  }

  async close(): Promise<void> {
    clearInterval(this.#ticker);
    this.#shaper.close();
    for (const peer of this.#peers.values()) peer.close();
    this.#peers.clear();
    for (const socket of this.#handshakes.values()) socket.destroy();
    await new Promise((resolve) => this.#server.close(resolve));
  }

  #statusOf(peer: Peer): PeerStatus {
    if (!this.#shaper.isCutOff(peer.identity)) return peer.status();
    return { ...peer.status(), connected: false, link: null, problem: 'an injected partition cuts it off' };
  }

  #track(socket: Socket): void {
    const key = endpointOf(socket);
    for (const [oldestKey, oldest] of this.#handshakes) {
      if (this.#handshakes.size < MAX_HANDSHAKES) break;
      this.#handshakes.delete(oldestKey);
      oldest.destroy();
    }
    this.#handshakes.set(key, socket);
    socket.once('close', () => this.#handshakes.get(key) === socket && this.#handshakes.delete(key));
  }

  #admit(socket: tls.TLSSocket): void {
    this.#handshakes.delete(endpointOf(socket));
    socket.on('error', () => socket.destroy());
    const identity = provenIdentity(socket);
    const peer = this.#peers.get(identity ?? '');
    if (peer === undefined) this.#refuse(socket, `unknown key ${identity ?? '(none)'}`);
    else peer.accept(socket);
  }

  /** Anyone who reaches the port can cause this, so it is counted and not warned of. */
  #refuse(socket: tls.TLSSocket, reason: string): void {
    this.totals.refusedConnections += 1;
    this.#context.log.debug({ from: socket.remoteAddress, reason }, 'refused a connection');
    socket.destroy();
  }

  #count({ kind, traffic, bytes }: Packet): void {
    let totals = this.#sent.get(kind);
    if (totals === undefined) this.#sent.set(kind, (totals = { kind, traffic, messages: 0, bytes: 0 }));
    totals.messages += 1;
    totals.bytes += FRAME_HEAD_BYTES + bytes.length;
  }
}

function endpointOf(socket: Socket): string {
  return `${socket.remoteAddress} ${socket.remotePort}`;
}
