import type { ConsensusError } from '@consensus-engines/core';
import type { Cluster } from '../cluster.js';
import type { SimNode } from '../node.js';

const MAX_BUFFERED = 2000;
const MAX_BUFFERED_PER_NODE = 200;

/** What an honest node never does: halt, forget a commit, blame another honest node, or buffer without bound. */
export class ConductChecker {
  /** Who was proved to misbehave, once for each kind. */
  readonly evidence: { node: number; kind: string }[] = [];
  peakBuffered = 0;

  constructor(private readonly cluster: Cluster) {}

  halted(node: SimNode, error: ConsensusError): void {
    if (!node.honest) return;
    this.cluster.violate('halt', `Node ${node.id} halted with ${error.code}: ${error.message}`, {
      nodes: [node.id],
    });
  }

  recovered(node: SimNode, committedHeight: number, recoveredHeight: number): void {
    if (!node.honest || recoveredHeight >= committedHeight) return;
    const text = `Node ${node.id} had committed block ${committedHeight}, but restarted at block ${recoveredHeight}.`;
    this.cluster.violate('durability', text, { nodes: [node.id] });
  }

  rejected(node: SimNode, peer: string, reason: string): void {
    const id = this.cluster.idOf(peer);
    if (!node.honest || !this.cluster.nodes[id]?.honest) return;
    this.cluster.violate('false-rejection', `Node ${node.id} rejected honest node ${id}: ${reason}`, {
      nodes: [node.id, id],
    });
  }

  accused(node: SimNode, identity: string, kind: string): void {
    if (!node.honest) return;
    const id = this.cluster.idOf(identity);
    if (!this.evidence.some((known) => known.node === id && known.kind === kind))
      this.evidence.push({ node: id, kind });
    if (!this.cluster.nodes[id]?.honest) return;
    const text = `Node ${node.id} holds evidence of ${kind} against honest node ${id}.`;
    this.cluster.violate('false-evidence', text, { nodes: [node.id, id] });
  }

  checkBuffers(): void {
    const { nodes, options } = this.cluster;
    const limit = options.maxBuffered ?? MAX_BUFFERED + MAX_BUFFERED_PER_NODE * nodes.length;
    for (const node of nodes) {
      if (!node.honest || !node.ready || node.replica === null) continue;
      const status = node.replica.status();
      const buffered = status.buffered + (status.engine?.buffered ?? 0);
      this.peakBuffered = Math.max(this.peakBuffered, buffered);
      if (buffered <= limit) continue;
      this.cluster.violate('bounded-buffers', `Node ${node.id} buffers more than ${limit} items.`, {
        nodes: [node.id],
      });
    }
  }
}
