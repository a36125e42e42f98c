import type { Mutant } from '@consensus-engines/sim/internal';

/** Faults in what all engines share. */
export default [
  {
    name: 'sends before the log is synced',
    engine: 'simplex',
    file: 'src/engine-host.ts',
    find: 'this.services.journal.whenSynced(() => this.services.runtime.sendPacket(peers, packet));',
    replace: 'this.services.runtime.sendPacket(peers, packet); this.services.journal.whenSynced(() => {});',
    caughtBy: {
      scenario: {
        network: { delay: '10ms' },
        disk: { sync: '200ms' },
        load: { rate: 10 },
        faults: [50, 150, 250, 350, 450].map((ms) => ({
          at: `${ms}ms`,
          until: `${ms + 1}ms`,
          crash: [0, 1, 2, 3],
        })),
      },
    },
  },
  {
    name: "skips the check of a vote's signature",
    engine: 'tendermint',
    file: '../core/src/epoch.ts',
    find: 'return this.#verifier(vote.signer).verify(statementBytes(this.#domain, vote), vote.signature);',
    replace: 'return true;',
    caughtBy: { scenario: { network: { delay: '10ms', jitter: '9ms' }, byzantine: { 0: 'invalid' } } },
  },
  {
    name: "skips the check of a certificate's signatures",
    engine: 'simplex',
    file: '../core/src/epoch.ts',
    find: 'if (!this.verifySignatures(certificate)) return false;',
    replace: '',
    caughtBy: {
      scenario: {
        network: { delay: '10ms', jitter: '9ms' },
        load: { rate: 20 },
        byzantine: { 0: 'invalid' },
        faults: [{ at: '0s', until: '3s', slow: { from: [1, 2], to: [3], by: '100ms' } }],
      },
    },
  },
  {
    name: 'counts a signer twice',
    engine: 'qbft',
    file: '../core/src/tally.ts',
    find: 'if (earlier !== undefined && this.#keepsItsPlace(earlier, ballot)) return false;',
    replace: '',
    also: [{ file: '../core/src/epoch.ts', find: ' || bySigner[signer] !== undefined', replace: '' }],
    caughtBy: { scenario: { network: { delay: '10ms', jitter: '9ms', duplicate: 0.3 } } },
  },
  {
    name: 'accepts a synced block without its proof',
    engine: 'qbft',
    file: 'src/block-sync.ts',
    find: '!this.runtime.engineNamed(epoch.config.engine).verifyFinality(header, proof, epoch)',
    replace: 'false',
    caughtBy: {
      scenario: {
        observers: 3,
        network: { delay: '10ms', jitter: '9ms' },
        load: { rate: 10 },
        byzantine: { 0: 'fork' },
        faults: [{ at: '0s', until: '4s', drop: { from: [1, 2, 3], kind: ['sync-response'] } }],
      },
    },
  },
] satisfies Mutant[];
