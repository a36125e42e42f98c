/** One process of the baseline. It shares no code with the nodes, so tuning them cannot move the yardstick. */
import {
  createHash,
  createPublicKey,
  generateKeyPairSync,
  hash,
  randomBytes,
  sign,
  verify,
} from 'node:crypto';
import { once } from 'node:events';
import { type FileHandle, open } from 'node:fs/promises';
import type { AddressInfo } from 'node:net';
import { connect, createServer, type TLSSocket } from 'node:tls';
import type { BaselineFigures, Follower, Role } from './baseline.js';

const BLOCK_BYTES = 2 ** 20;
const PIPELINE_DEPTH = 3;
const DUPLICATE_WINDOW = 131_072;
const IDLE_ROUNDS = 300;
const WARM_UP_MS = 1000;
const LENGTH_BYTES = 4;
const SERIAL_BYTES = 6;
const HOST = '127.0.0.1';

class Log {
  #seen = new Set<string>();
  #seenBefore = new Set<string>();

  constructor(
    private readonly file: FileHandle,
    private readonly sizeBytes: number,
  ) {}

  /** Resolves with the block's digest once it is on disk. */
  async append(block: Buffer): Promise<Buffer> {
    const ids: string[] = [];
    for (let start = 0; start < block.length; start += this.sizeBytes) {
      const id = hash('sha256', block.subarray(start, start + this.sizeBytes), 'binary');
      if (this.#seen.has(id) || this.#seenBefore.has(id)) throw new Error('A transaction came twice.');
      this.#seen.add(id);
      ids.push(id);
    }
    if (this.#seen.size > DUPLICATE_WINDOW) [this.#seenBefore, this.#seen] = [this.#seen, new Set<string>()];
    await this.file.write(block);
    await this.file.datasync();
    return createHash('sha256').update(ids.join(''), 'latin1').digest();
  }
}

function writeMessage(socket: TLSSocket, body: Buffer): void {
  const length = Buffer.allocUnsafe(LENGTH_BYTES);
  length.writeUInt32BE(body.length);
  socket.cork();
  socket.write(length);
  socket.write(body);
  socket.uncork();
}

function readMessages(socket: TLSSocket, take: (body: Buffer) => void): void {
  let [part, filled, isBody] = [Buffer.allocUnsafe(LENGTH_BYTES), 0, false];
  socket.on('data', (chunk: Buffer) => {
    for (let used = 0; used < chunk.length;) {
      const copied = chunk.copy(part, filled, used);
      used += copied;
      if ((filled += copied) < part.length) break;
      if (isBody) take(part);
      [part, filled, isBody] = [Buffer.allocUnsafe(isBody ? LENGTH_BYTES : part.readUInt32BE()), 0, !isBody];
    }
  });
}

async function serve(log: Log, psk: Buffer): Promise<Follower> {
  const keys = generateKeyPairSync('ed25519');
  const server = createServer({ pskCallback: () => psk, noDelay: true }, (socket) => {
    // Votes name no block, so they leave in the order in which the blocks came.
    let voted: Promise<unknown> = Promise.resolve();
    readMessages(socket, (block) => {
      voted = Promise.all([log.append(block), voted]).then(([digest]) =>
        writeMessage(socket, sign(null, digest, keys.privateKey)),
      );
    });
    socket.on('error', () => process.exit(1));
  });
  await once(server.listen(0, HOST), 'listening');
  const publicKey = String(keys.publicKey.export({ type: 'spki', format: 'pem' }));
  return { port: (server.address() as AddressInfo).port, publicKey };
}

/** Gives a function that sends a block, and resolves once the follower's vote for it is verified. */
async function dial(
  follower: Follower,
  psk: Buffer,
): Promise<(block: Buffer, digest: () => Promise<Buffer>) => Promise<void>> {
  const key = createPublicKey(follower.publicKey);
  const socket = connect({
    host: HOST,
    port: follower.port,
    pskCallback: () => ({ psk, identity: 'baseline' }),
    // The shared key authenticates both ends, and there is no certificate to hold a name.
    checkServerIdentity: () => undefined,
  });
  await once(socket, 'secureConnect');
  const waiting: ((signature: Buffer) => void)[] = [];
  readMessages(socket.setNoDelay(), (signature) => waiting.shift()?.(signature));
  socket.on('close', () => process.exit(1));
  return async (block, digest) => {
    writeMessage(socket, block);
    const signature = await new Promise<Buffer>((resolve) => waiting.push(resolve));
    if (!verify(null, await digest(), key, signature)) throw new Error('A vote is invalid.');
  };
}

async function lead(
  log: Log,
  psk: Buffer,
  { nodes, sizeBytes, durationMs, followers = [] }: Role,
): Promise<BaselineFigures> {
  const links = await Promise.all(followers.map((follower) => dial(follower, psk)));
  const quorum = nodes - Math.floor((nodes - 1) / 3);
  const perBlock = Math.max(1, Math.floor(BLOCK_BYTES / sizeBytes));
  const filler = randomBytes(perBlock * sizeBytes);
  let serial = 0;

  /** Waits for every node, so that none falls behind, and gives the time that a quorum took. */
  const commit = async (count: number): Promise<number> => {
    const block = Buffer.from(filler.subarray(0, count * sizeBytes));
    for (let start = 0; start < block.length; start += sizeBytes)
      block.writeUIntLE(serial++, start, SERIAL_BYTES);
    const startMs = performance.now();
    const votes = links.map((send) => send(block, () => stored));
    const stored = log.append(block);
    const timesMs = await Promise.all(
      [stored, ...votes].map((vote) => vote.then(() => performance.now() - startMs)),
    );
    return timesMs.sort((a, b) => a - b)[quorum - 1] ?? NaN;
  };
  const throughput = async (forMs: number): Promise<number> => {
    const [startMs, firstSerial] = [performance.now(), serial];
    const keepCommitting = async (): Promise<void> => {
      while (performance.now() < startMs + forMs) await commit(perBlock);
    };
    await Promise.all(Array.from({ length: PIPELINE_DEPTH }, keepCommitting));
    return Math.round((1000 * (serial - firstSerial)) / (performance.now() - startMs));
  };

  const idleMs: number[] = [];
  while (idleMs.length < IDLE_ROUNDS) idleMs.push(await commit(1));
  const idleLatencyMs = Number(idleMs.sort((a, b) => a - b)[IDLE_ROUNDS / 2]?.toFixed(2));
  await throughput(Math.min(WARM_UP_MS, durationMs));
  return { txPerSecond: await throughput(durationMs), idleLatencyMs };
}

process.on('disconnect', () => process.exit());
const [role] = (await once(process, 'message')) as [Role];
const log = new Log(await open(role.logPath, 'a'), role.sizeBytes);
const psk = Buffer.from(role.secret, 'hex');
process.send?.(await (role.followers ? lead(log, psk, role) : serve(log, psk)));
