import {
  type Block,
  type Digest,
  type EngineDefinition,
  Epoch,
  type EpochConfig,
  equalBytes,
  type FinalityProof,
  type Header,
  sameStatement,
  toHex,
} from '@consensus-engines/core';
import { type CommittedBlock, deliveredTransactions } from '@consensus-engines/replica';
import { firstEpoch, genesisHeader } from '@consensus-engines/replica/internal';
import { engineNamed } from '../chain-setup.js';
import type { Cluster } from '../cluster.js';
import type { SimNode } from '../node.js';
import { Notary } from './signatures.js';
import type { SigningChecker } from './signing.js';

export interface EpochRecord {
  readonly notary: Notary;
  /** As its author wrote it, without any node's wrappers. */
  readonly definition: EngineDefinition;
  /** The validator index of each node, by its number. −1 if it has no weight. */
  readonly validatorOf: readonly number[];
  /** The first block that an honest node finalized at each height. Past the epoch's end, these are orphans. */
  readonly finalized: Map<number, Witnessed>;
}

interface Witnessed {
  readonly digest: Digest;
  readonly node: number;
}

/** Holds honest nodes to one linked chain, on which every block has a proof and gives one state. */
export class ChainChecker {
  readonly epochs: EpochRecord[] = [];
  /** By height. */
  readonly #committed: (Witnessed & { readonly appHash: string | null })[];
  #lastGoodProof: FinalityProof | null = null;

  constructor(
    private readonly cluster: Cluster,
    private readonly signing: SigningChecker,
  ) {
    this.#committed = [{ digest: genesisHeader(cluster.genesis).digest, node: -1, appHash: null }];
    this.#beginEpoch(firstEpoch(cluster.genesis));
  }

  get height(): number {
    return this.#committed.length - 1;
  }

  get epoch(): Epoch {
    return (this.epochs.at(-1) as EpochRecord).notary.epoch;
  }

  finalized(node: SimNode, { header }: Block, proof: FinalityProof): void {
    const epoch = this.epochs[header.epoch];
    if (!node.honest || epoch === undefined) return;
    this.#checkProof(node, header, proof, epoch);
    const first = epoch.finalized.get(header.height);
    if (first === undefined) epoch.finalized.set(header.height, { digest: header.digest, node: node.id });
    else this.#compare(first, node, header);
  }

  /** A decision may rest on the node's own vote, which a crash takes back if it never reached the disk. */
  stopped(node: SimNode): void {
    const finalized = this.epochs[node.epoch?.number ?? 0]?.finalized ?? new Map<number, Witnessed>();
    for (const [height, first] of finalized) {
      if (height > node.height && first.node === node.id) finalized.delete(height);
    }
  }

  committed(node: SimNode, committed: CommittedBlock): void {
    if (!node.honest) return;
    const { header } = committed.block;
    const where = { height: header.height, nodes: [node.id] };
    if (header.height !== node.height + 1) {
      this.cluster.violate(
        'linked-chain',
        `Node ${node.id} committed block ${header.height} after block ${node.height}.`,
        where,
      );
    }
    const epoch = this.epochs[header.epoch];
    if (epoch !== undefined) this.signing.certified(committed.proof.certificate, epoch);
    const first = this.#committed[header.height];
    if (first === undefined) return this.#extend(node, committed);
    this.#compare(first, node, header);
    if (
      first.digest === header.digest &&
      first.appHash !== null &&
      first.appHash !== toHex(committed.appHash)
    ) {
      const text = `Block ${header.height} left nodes ${first.node} and ${node.id} in different states. The application is not deterministic.`;
      this.cluster.violate('state', text, where);
    }
  }

  #extend(node: SimNode, committed: CommittedBlock): void {
    const { cluster } = this;
    const { header } = committed.block;
    // The only node to hold the blocks between may have crashed before it could announce them.
    while (this.height < header.height - 1) {
      const unannounced = node.disk.blockAt(this.height + 1);
      if (unannounced === null) return;
      this.#extend(node, { ...unannounced, transactions: deliveredTransactions(unannounced) });
    }
    if (header.parent !== this.#committed.at(-1)?.digest || header.epoch !== this.epoch.number) {
      const text = `Node ${node.id} committed block ${header.height} of epoch ${header.epoch}, which does not follow the chain.`;
      cluster.violate('linked-chain', text, { height: header.height, nodes: [node.id] });
    }
    const epoch = this.epochs[header.epoch];
    if (epoch?.finalized.get(header.height)?.digest !== header.digest && epoch !== undefined) {
      this.#checkProof(node, header, committed.proof, epoch);
    }
    this.#committed.push({ digest: header.digest, node: node.id, appHash: toHex(committed.appHash) });
    for (const { identity, kind } of committed.evidence) cluster.conduct.accused(node, identity, kind);
    if (committed.nextEpoch !== null) {
      this.#beginEpoch(committed.nextEpoch);
      cluster.count('epoch');
      cluster.changed();
    }
    for (const watcher of cluster.watchers.extended) watcher.extended(committed);
  }

  #compare(first: Witnessed, node: SimNode, { height, digest }: Header): void {
    if (first.digest === digest) return;
    const text = `At height ${height}, node ${first.node} decided ${first.digest.slice(0, 8)} and node ${node.id} decided ${digest.slice(0, 8)}.`;
    this.cluster.violate('agreement', text, { height, nodes: [first.node, node.id] });
  }

  #checkProof(node: SimNode, header: Header, proof: FinalityProof, epoch: EpochRecord): void {
    const { notary, definition } = epoch;
    const isKnown = this.#lastGoodProof !== null && sameCertificate(this.#lastGoodProof, proof);
    const isValid =
      leadsToCertificate(header, proof) &&
      (isKnown || notary.isCertified(proof.certificate)) &&
      definition.verifyFinality(header, proof, notary.epoch);
    if (isValid) {
      this.#lastGoodProof = proof;
      return;
    }
    const text = `Node ${node.id} finalized block ${header.height} with a proof that does not verify.`;
    this.cluster.violate('finality-proof', text, { height: header.height, nodes: [node.id] });
  }

  #beginEpoch(config: EpochConfig): void {
    const { genesis, scheme, engines, nodes } = this.cluster;
    const epoch = new Epoch(genesis.chainId, config, scheme);
    const indexes = new Map(epoch.voters.map(({ identity }, index) => [identity, index]));
    this.epochs[config.number] = {
      notary: new Notary(epoch),
      definition: engineNamed(config.engine, engines).definition,
      validatorOf: nodes.map(({ identity }) => indexes.get(identity) ?? -1),
      finalized: new Map(),
    };
  }
}

function leadsToCertificate(header: Header, { headers, certificate }: FinalityProof): boolean {
  let { digest } = header;
  for (const next of headers) {
    if (next.parent !== digest) return false;
    digest = next.digest;
  }
  return certificate.digest === digest;
}

function sameCertificate({ certificate: a }: FinalityProof, { certificate: b }: FinalityProof): boolean {
  return sameStatement(a, b) && equalBytes(a.signers, b.signers) && equalBytes(a.signature, b.signature);
}
