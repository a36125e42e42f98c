import dns from 'node:dns';
import { once } from 'node:events';
import net from 'node:net';
import tls from 'node:tls';
import { encode } from '@consensus-engines/core';
import { ed25519, type KeyPair } from '@consensus-engines/crypto';
import { Packet } from '@consensus-engines/replica';
import { genesisHeader } from '@consensus-engines/replica/internal';
import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { parseAddress, writeConfig } from '../src/internal.js';
import { tlsCredentials } from '../src/peers/certificate.js';
import { frameHead, FrameReader } from '../src/peers/frames.js';
import { encodeHello, readHello } from '../src/peers/hello.js';
import { Link } from '../src/peers/link.js';
import { SendQueue } from '../src/peers/send-queue.js';
import { bytes, FUZZ_SCALE, makeCluster, until } from './cluster.js';

const framed = (body: Uint8Array) => Buffer.concat([frameHead(body.length), body]);
const closed = (socket: net.Socket) =>
  new Promise((resolve) =>
    socket
      .on('error', () => {})
      .on('close', resolve)
      .resume(),
  );

/** A running node, and the keys of a second member whose part the test plays. */
async function nodeAndGuest() {
  const cluster = await makeCluster({ weights: [1, 0], dialOnly: [1] });
  const node = await cluster.start();
  const address = { host: '127.0.0.1', port: parseAddress(cluster.addresses[0])?.port ?? 0 };
  const hello = { genesis: genesisHeader(cluster.genesis).digest, session: 'test', moniker: 'guest' };
  /** Resolves, once the node has hung up, with the number of bytes that it sent. */
  const visit = async (key: KeyPair | null, data: Uint8Array, options: tls.ConnectionOptions = {}) => {
    const socket = tls.connect({
      ...address,
      ...(key && tlsCredentials(key)),
      rejectUnauthorized: false,
      ...options,
    });
    let received = 0;
    socket.on('data', (chunk) => (received += chunk.length)).write(data);
    await closed(socket);
    return received;
  };
  return { cluster, node, address, hello, visit, guestKey: cluster.keys[1].identityKey };
}

test('garbage, no key, an unknown key and old TLS get nothing, and the chain goes on', async () => {
  const { cluster, node, address, hello, visit, guestKey } = await nodeAndGuest();
  const plain = net.connect(address);
  plain.write('GET / HTTP/1.1\r\n\r\n');
  await closed(plain);
  const greeting = framed(encodeHello(hello));
  expect(await visit(null, greeting)).toBe(0);
  expect(await visit(ed25519.generateKey(), greeting)).toBe(0);
  expect(await visit(guestKey, greeting, { maxVersion: 'TLSv1.2' })).toBe(0);
  expect((await node.commit(bytes('a=1'))).result.code).toBe(0);
  expect(await (await fetch(`${node.rpcUrl}/metrics`)).text()).toContain(
    'consensus_refused_connections_total 4',
  );
  expect(cluster.warnings()).toEqual([]);
});

test.each([
  ['an oversized frame', {}, frameHead(2 ** 30), 'exceeds the limit'],
  ['a frame of garbage', {}, framed(bytes('garbage')), 'alformed'],
  ['another genesis', { genesis: '0'.repeat(64) }, bytes(''), 'another genesis'],
  ['a newer wire version', { version: 2 }, bytes(''), 'wire version 2'],
])(
  'a member that sends %s is cut off for a while, and the chain goes on',
  async (_, change, data, reason) => {
    const { cluster, node, hello, visit, guestKey } = await nodeAndGuest();
    const now = performance.now();
    const clock = vi.spyOn(performance, 'now').mockReturnValue(now);
    onTestFinished(() => clock.mockRestore());
    const offence = Buffer.concat([framed(encode({ version: 1, ...hello, ...change })), data]);
    await visit(guestKey, offence);
    expect(await visit(guestKey, framed(encodeHello(hello)))).toBe(0);
    clock.mockReturnValue(now + 1001);
    await visit(guestKey, offence);
    expect(cluster.warnings()).toMatchObject([
      { reason: expect.stringContaining(reason), forMs: 1000 },
      { forMs: 2000 },
    ]);
    clock.mockRestore();
    expect((await node.commit(bytes('a=1'))).result.code).toBe(0);
  },
);

test('a node sends nothing to an address that answers with another key', async () => {
  const cluster = await makeCluster({ size: 2 });
  let received = 0;
  const impostor = tls.createServer(tlsCredentials(ed25519.generateKey()), (socket) =>
    socket.on('error', () => {}).on('data', (chunk) => (received += chunk.length)),
  );
  onTestFinished(() => void impostor.close());
  await once(impostor.listen(parseAddress(cluster.addresses[1]) ?? {}), 'listening');
  const node = await cluster.start();
  await until(() => node.peers()[0].problem?.includes('another key'));
  expect(received).toBe(0);
});

test('a peer’s host name is looked up again at each reconnection', async () => {
  const cluster = await makeCluster({ weights: [1, 0], dialOnly: [1] });
  const peer = `${cluster.identities[0]}@${cluster.addresses[0].replace('127.0.0.1', 'peer.test')}`;
  writeConfig(cluster.homes[1], { p2p: { listen: null, peers: [peer] }, rpc: { listen: null } });
  let isKnown = true;
  const { lookup } = dns;
  const resolver = vi.spyOn(dns, 'lookup').mockImplementation(((name, options, done) => {
    if (isKnown || name !== 'peer.test') lookup('127.0.0.1', options, done);
    else process.nextTick(done, new Error('no such name'));
  }) as never);
  onTestFinished(() => resolver.mockRestore());
  const [node, follower] = await cluster.startAll();
  await until(() => follower.peers()[0].connected);
  isKnown = false;
  await node.stop();
  await cluster.start(0);
  await until(() => follower.peers()[0].problem === 'no such name');
  isKnown = true;
  await until(() => follower.peers()[0].connected);
});

test('a link sends heartbeats when idle, and closes when the other end is silent', async () => {
  const server = net.createServer().listen(0, '127.0.0.1');
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  const socket = net.connect((server.address() as net.AddressInfo).port, '127.0.0.1');
  const [other] = await once(server, 'connection');
  let received = Buffer.alloc(0);
  other.on('data', (chunk: Buffer) => (received = Buffer.concat([received, chunk])));
  const hello = { genesis: '0'.repeat(64), session: '', moniker: 'a' };
  const handlers = { greeted: vi.fn(), frame: vi.fn(), violated: vi.fn(), drained: vi.fn(), closed: vi.fn() };
  const link = new Link(socket as tls.TLSSocket, true, { hello, maxFrameBytes: 100 }, handlers);
  await until(() => received.length > 0);
  for (let tick = 0; tick < 10; tick++) link.tick();
  await until(() => received.subarray(-4).equals(frameHead(0)));
  expect(socket.destroyed).toBe(false);
  link.tick();
  await until(() => handlers.closed.mock.calls[0]?.[1].includes('silent'));
});

test('a queue sends consensus first, and a full lane drops only its own oldest', () => {
  const queue = new SendQueue(2500);
  const bulk = [1, 2, 3].map((executed) =>
    Packet.of({ type: 'transactions', executed, overdue: false, payload: Buffer.alloc(1000) }),
  );
  const vote = Packet.ofEngine(0, {}, { kind: 'vote', height: 1, round: 0 });
  expect([...bulk, vote].map((packet) => queue.push(packet, 0))).toEqual([0, 0, 1, 0]);
  expect([queue.shift(), queue.shift(), queue.shift(), queue.shift()]).toEqual([
    vote,
    bulk[1],
    bulk[2],
    undefined,
  ]);
  queue.push(vote, 0);
  queue.dropOlderThan(1);
  expect(queue.shift()).toBeUndefined();
});

test('fuzz: frames survive any chunking, and any bytes give frames within the limit or a refusal', () => {
  const settings = { seed: FUZZ_SCALE, numRuns: 500 * FUZZ_SCALE };
  const read = (stream: Buffer, sizes: number[]) => {
    const frames: Buffer[] = [];
    const reader = new FrameReader(64, (frame) => frames.push(frame));
    for (let at = 0, turn = 0; at < stream.length; turn++)
      reader.push(stream.subarray(at, (at += sizes[turn % sizes.length])));
    return frames;
  };
  const sizes = fc.array(fc.integer({ min: 1, max: 90 }), { minLength: 1 });
  fc.assert(
    fc.property(fc.array(fc.uint8Array({ maxLength: 64, size: 'max' })), sizes, (bodies, cuts) => {
      const sent = bodies.map((body) => Buffer.from(body));
      expect(read(Buffer.concat(sent.map(framed)), cuts)).toEqual(sent.filter((body) => body.length > 0));
    }),
    settings,
  );
  const noise = fc.array(fc.oneof(fc.constant(0), fc.constant(0), fc.nat(255)), {
    maxLength: 200,
    size: 'max',
  });
  fc.assert(
    fc.property(noise, sizes, (stream, cuts) => {
      let frames: Buffer[] = [];
      try {
        frames = read(Buffer.from(stream), cuts);
      } catch (error) {
        expect(error).toMatchObject({ code: 'OVERSIZED_FRAME' });
      }
      expect(frames.filter((frame) => frame.length > 64)).toEqual([]);
      expect(() => readHello(Buffer.from(stream), '')).toThrow(
        expect.objectContaining({ code: 'MALFORMED' }),
      );
    }),
    settings,
  );
});
