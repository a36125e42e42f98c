import { request } from 'node:http';
import { afterAll, beforeAll, beforeEach, expect, test, vi } from 'vitest';
import { type DashboardBackend, DashboardServer } from '../dist/dashboard/server.js';

const HEAL = '{"type":"heal"}';
const server = new DashboardServer('<p>page</p>');
const act = vi.fn<DashboardBackend['act']>();
let url: URL;

beforeAll(async () => {
  await server.listen();
  server.backend = { state: () => ({ engine: 'simplex' }) as never, act };
  url = new URL(server.url);
});
beforeEach(() => void act.mockReset().mockResolvedValue('Done.'));
afterAll(() => server.close());

function ask(path: string, body?: string, given: Record<string, string> = {}) {
  const headers = { authorization: `Bearer ${url.searchParams.get('token')}`, ...given };
  return new Promise<{ status?: number; text: string }>((resolve, reject) => {
    request(new URL(path, url), { method: body === undefined ? 'GET' : 'POST', headers }, async (answer) =>
      resolve({ status: answer.statusCode, text: Buffer.concat(await answer.toArray()).toString() }),
    )
      .on('error', reject)
      .end(body);
  });
}

test('with the token, its own page reads the state and acts', async () => {
  expect(await ask('/state')).toEqual({ status: 200, text: '{"engine":"simplex"}' });
  expect((await ask('/action', HEAL, { origin: url.origin })).text).toBe('{"ok":true,"message":"Done."}');
  expect(act).toHaveBeenCalledExactlyOnceWith({ type: 'heal' });
  act.mockRejectedValue(new Error('No quorum.'));
  expect((await ask('/action', HEAL)).text).toBe('{"ok":false,"message":"No quorum."}');
});

test.for([
  [401, { authorization: '' }],
  [401, { authorization: `Bearer ${'0'.repeat(32)}` }],
  [403, { host: 'rebound.invalid' }],
  [403, { origin: 'http://other.invalid' }],
  [403, { origin: 'http://127.0.0.1:1' }],
  [403, { origin: 'null' }],
] as const)('it answers %i to %o, and does nothing', async ([status, headers]) => {
  expect((await ask('/action', HEAL, headers)).status).toBe(status);
  expect((await ask('/state', undefined, headers)).status).toBe(status);
  expect(act).not.toHaveBeenCalled();
});

test('it refuses malformed and oversized actions, and actions by GET', async () => {
  for (const body of ['', '{', 'null', '{"type":"format"}', '{"type":"kill","node":-1}'])
    expect((await ask('/action', body)).status).toBe(400);
  expect((await ask('/action', JSON.stringify({ type: 'send', text: 'x'.repeat(70_000) }))).status).toBe(413);
  expect((await ask('/action')).status).toBe(404);
  expect(act).not.toHaveBeenCalled();
});

test('it limits the actions under way', async () => {
  const ends: ((message: string) => void)[] = [];
  act.mockImplementation(() => new Promise((resolve) => ends.push(resolve)));
  const waiting = Array.from({ length: 16 }, () => ask('/action', HEAL));
  await vi.waitUntil(() => ends.length === 16, 30_000);
  expect((await ask('/action', HEAL)).status).toBe(429);
  for (const end of ends) end('Done.');
  await Promise.all(waiting);
  act.mockResolvedValue('Done.');
  expect((await ask('/action', HEAL)).status).toBe(200);
});

test('a port that is taken is an error that names the remedy', async () => {
  await expect(new DashboardServer('').listen(Number(url.port))).rejects.toThrow(/another --dashboard-port/);
});
