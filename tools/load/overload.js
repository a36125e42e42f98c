/** Offers a network three times what it can commit, and checks that it refuses the excess and carries on. */
import { parseDuration } from '@consensus-engines/formats/internal';
import { compareChains } from '@consensus-engines/testnet/internal';
import { count, enginesIn, MIB, runTool, size, withNetwork } from './shared.js';

const FACTOR = 3;
const PEAK = { warmUpMs: 8000, windowMs: 8000 };
/** The generator gives up what it cannot send within a second, and that would lighten the test. */
const MIN_SENT_SHARE = 0.95;
const MIN_SHARE_OF_PEAK = 0.8;
const MAX_MEMORY_BYTES = 1024 * MIB;

await runTool({ engines: 'simplex', payload: 'inline', duration: '2m' }, async (flags, checks) => {
  const durationMs = parseDuration(flags.duration);
  for (const { name, reference } of await enginesIn(flags.engines)) {
    const check = (...row) => checks.add(name, ...row);
    await checks.attempt(name, () =>
      withNetwork({ engine: reference, payload: flags.payload }, (parts) =>
        overload(parts, durationMs, check),
      ),
    );
  }
});

async function overload({ testnet, session }, durationMs, check) {
  const { txPerSecond: peak } = await session.saturate(PEAK.windowMs, PEAK.warmUpMs);
  const before = await session.read();
  const { txPerSecond, fates } = await session.offer(FACTOR * peak, durationMs);
  const committed = (await session.read()).map(
    (node, index) => node.transactions - before[index].transactions,
  );
  const violations = [...testnet.meter.violations, ...(await compareChains(testnet.network)).violations];
  const memoryBytes = Math.max(...session.peakMemoryBytes.values());
  const { accepted, refused, rejected, unanswered, unsent } = fates;
  const sentShare = 1 - unsent / (accepted + refused + rejected + unanswered + unsent);

  check(
    'Sent',
    `${(FACTOR * sentShare).toFixed(2)} times a peak of ${count(peak)} tx/s`,
    `${(FACTOR * MIN_SENT_SHARE).toFixed(2)} or more`,
    sentShare >= MIN_SENT_SHARE,
  );
  check('Refused as the pool was full', count(refused), 'some', refused > 0);
  check('Rejected or unanswered', count(rejected + unanswered), 'none', rejected + unanswered === 0);
  check(
    'Throughput',
    `${count(txPerSecond)} tx/s, ${(txPerSecond / peak).toFixed(2)} of the peak`,
    `${MIN_SHARE_OF_PEAK} or more`,
    txPerSecond >= MIN_SHARE_OF_PEAK * peak,
  );
  check(
    'Committed by every node',
    count(Math.min(...committed)),
    `the ${count(accepted)} accepted`,
    committed.every((amount) => amount >= accepted && amount <= accepted + unanswered),
  );
  check(
    'Memory of a node',
    size(memoryBytes),
    `under ${size(MAX_MEMORY_BYTES)}`,
    memoryBytes < MAX_MEMORY_BYTES,
  );
  check('Disagreements', count(violations.length), 'none', violations.length === 0);
}
