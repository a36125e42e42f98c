import {
  type Certificate,
  ConsensusError,
  type Epoch,
  type Member,
  sameStatement,
  Tally,
  toHex,
  type Vote,
} from '@consensus-engines/core';
import type { Allowance } from './allowance.js';
import { canonicalJson } from './canonical-json.js';
import type { ChainState } from './chain-state.js';
import type { CheckpointStore, OpenCheckpoint } from './checkpoint-store.js';
import type { PeerId } from './driver.js';
import type { CHECKPOINT_KIND, Envelope } from './envelope.js';
import {
  checkpointStatement,
  epochHashOf,
  type Manifest,
  MANIFEST_VERSION,
  manifestDigest,
  parseManifest,
  splitSnapshot,
} from './manifest.js';
import type { CheckpointId } from './options.js';
import { Alarm, type Runtime } from './runtime.js';
import type { StoredBlock } from './stored-block.js';
import type { Task } from './task.js';
import { votingIndex } from './voting-index.js';

type Kind = typeof CHECKPOINT_KIND;

interface Ballot {
  readonly open: OpenCheckpoint;
  readonly epoch: Epoch;
  readonly tally: Tally<Kind>;
  readonly ownVote: Vote<Kind> | null;
  /** Set while it waits for the end of an earlier epoch to be certified. */
  certificate?: Certificate<Kind>;
}

/** Has a quorum sign the replicated state every so often and at each epoch's end. Consensus never waits for it. */
export class Checkpoints {
  readonly #ballots = new Map<number, Ballot>();
  readonly #resend: Alarm;

  constructor(
    private readonly runtime: Runtime,
    private readonly state: ChainState,
    private readonly store: CheckpointStore,
    private readonly allowance: Allowance,
    private readonly onCertified: () => void,
  ) {
    this.#resend = new Alarm(runtime, () => this.resume());
  }

  get latest(): CheckpointId | null {
    const { latest } = this.store;
    return latest && { height: latest.certificate.height, digest: manifestDigest(latest.manifest) };
  }

  /** Members of ended epochs stay until they have signed their epoch's end, and the new set has certified a state. */
  departedMembers(): Member[] {
    const { latest, open } = this.store;
    const isHandedOver = latest !== null && parseManifest(latest.manifest).epoch === this.state.epoch.number;
    const previous = isHandedOver ? [] : (this.state.previous?.config.members ?? []);
    return [...open.flatMap(({ signers }) => signers.members), ...previous];
  }

  isDue({ block, nextEpoch }: StoredBlock): boolean {
    const isNew = block.height > (this.store.snapshots.at(-1)?.header.height ?? 0);
    return isNew && (nextEpoch !== null || block.height % this.runtime.parameters.checkpointInterval === 0);
  }

  /** Snapshots the state after a block. The manifest is on disk before it is signed, so a restart signs the same. */
  *take({ block: { header }, proof, appHash, nextEpoch }: StoredBlock): Task {
    const { runtime, state } = this;
    const { app, trustedCheckpoint } = runtime.options;
    const { height } = header;
    const { config } = nextEpoch === null ? state.epoch : (state.previous ?? state.epoch);
    const appState = yield* runtime.callApp('snapshot', height, () =>
      app.snapshot && app.restore ? app.snapshot() : null,
    );
    const { chunks, hashes } = splitSnapshot({ ...state.save(), app: appState });
    const manifest = canonicalJson({
      version: MANIFEST_VERSION,
      height,
      block: header.digest,
      epoch: config.number,
      epochHash: epochHashOf(config),
      next: nextEpoch,
      appHash: toHex(appHash),
      chunks: hashes,
    } satisfies Manifest);
    if (trustedCheckpoint?.height === height && trustedCheckpoint.digest !== manifestDigest(manifest)) {
      throw new ConsensusError(
        'UNTRUSTED_CHAIN',
        `The chain from our peers does not pass through the trusted checkpoint at height ${height}. Check that checkpoint, and the peers.`,
      );
    }
    const open = { height, manifest, signers: config, endsEpoch: nextEpoch !== null };
    yield* this.store.add({ manifest, header, proof }, chunks, open);
  }

  /** Sends our signature on each open checkpoint, asks for the others', and does so again until all are certified. */
  resume(): void {
    const { open } = this.store;
    for (const height of this.#ballots.keys()) {
      if (!open.some((checkpoint) => checkpoint.height === height)) this.#ballots.delete(height);
    }
    for (const checkpoint of open) {
      const { height } = checkpoint;
      const ballot = this.#ballots.get(height) ?? this.#openBallot(checkpoint);
      const members = [...ballot.epoch.config.members, ...this.state.epoch.voters];
      const to = [
        ...new Set([...members.map(({ identity }) => identity), ...(this.runtime.options.seeds ?? [])]),
      ];
      this.runtime.send(to, {
        type: 'checkpoint',
        height,
        vote: ballot.ownVote,
        certificate: null,
        wantsReply: true,
      });
      this.#conclude(ballot, ballot.tally.certificate());
    }
    if (open.length > 0) this.#resend.reset(2 * this.runtime.parameters.baseTimeoutMs);
  }

  /** A vote for a height that we have not reached is dropped: we ask for it when we get there. */
  onMessage(from: PeerId, { height, vote, certificate, wantsReply }: Envelope<'checkpoint'>): void {
    const ballot = this.#ballots.get(height);
    if (wantsReply && this.allowance.admits(from)) this.runtime.spawn(this.#reply(from, height, ballot));
    if (ballot === undefined) return;
    if (certificate?.height === height) {
      if (ballot.epoch.verifyCertificate(certificate)) this.#conclude(ballot, certificate);
      else this.runtime.blame(from, 'a checkpoint certificate with bad signatures');
    } else if (vote?.height === height && ballot.epoch.voters[vote.signer]?.identity === from) {
      ballot.tally.add(vote, vote.signer);
      this.#conclude(ballot, ballot.tally.certificate());
    }
  }

  *#reply(to: PeerId, height: number, ballot: Ballot | undefined): Task {
    const vote = ballot?.ownVote ?? null;
    const certificate = (yield* this.store.at(height))?.certificate ?? null;
    if (vote || certificate)
      this.runtime.send(to, { type: 'checkpoint', height, vote, certificate, wantsReply: false });
  }

  #openBallot(open: OpenCheckpoint): Ballot {
    const { options } = this.runtime;
    const epoch =
      open.signers.number === this.state.epoch.number ? this.state.epoch : this.state.epochOf(open.signers);
    const tally = new Tally<Kind>(epoch, {
      // Two differing signatures may come from an honest node whose application was mended.
      evidence: () => undefined,
      reject: (index, reason) => this.runtime.blame(epoch.voters[index]?.identity ?? '', reason),
    });
    const self = votingIndex(epoch, options);
    const signed = checkpointStatement(open.height, open.manifest);
    const ownVote =
      self === null || options.key === null ? null : epoch.signUnguarded(signed, self, options.key);
    if (ownVote !== null) tally.addVerified(ownVote);
    const ballot = { open, epoch, tally, ownVote };
    this.#ballots.set(open.height, ballot);
    return ballot;
  }

  #conclude(ballot: Ballot, certificate: Certificate<Kind> | null): void {
    if (certificate === null) return;
    const { height, manifest } = ballot.open;
    if (!sameStatement(certificate, checkpointStatement(height, manifest))) {
      throw new ConsensusError(
        'APPLICATION_DIVERGED',
        `This node's state at height ${height} differs from the one that a quorum certified; they last agreed at height ${this.latest?.height ?? 0}. ` +
          'The application is not deterministic, or is not the one that the others run. Mend it, and move the data folder aside to sync from peers.',
      );
    }
    // No snapshot past an uncertified epoch's end can be checked, and that end may need the signature of a node
    // that is behind. So the snapshot and the blocks that lead there must stay until then.
    ballot.certificate = certificate;
    if (this.store.open.some((earlier) => earlier.endsEpoch && earlier.height < height)) return;
    this.#ballots.delete(height);
    this.runtime.spawn(this.#certify(height, manifest, certificate));
  }

  *#certify(height: number, manifest: string, certificate: Certificate<Kind>): Task {
    yield* this.store.certify({ manifest, certificate });
    this.runtime.listener.checkpointCertified?.({ height, digest: manifestDigest(manifest) });
    this.onCertified();
    for (const open of this.store.open) {
      const next = this.#ballots.get(open.height);
      if (next?.certificate) this.#conclude(next, next.certificate);
    }
  }
}
