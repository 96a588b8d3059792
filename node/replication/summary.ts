// The part of replication's status that anyone may see.
import type { Manifest } from '../../protocol/manifest.ts';
import type { NodeStatusDocument } from '../../protocol/node-status.ts';
import type { SyncSummary } from '../../protocol/sync-summary.ts';

/** Only the manifest's ids are public: the id of another sibling may be its internal address. */
export function summarizeSync(
  { incomplete = false, peers }: NodeStatusDocument['sync'],
  { nodes }: Manifest,
): SyncSummary {
  const listed = peers.filter((peer) => nodes.some(({ id }) => id === peer.id));
  return {
    incomplete,
    peers: listed.map((peer) => ({
      id: peer.id,
      comparison: peer.comparison ?? 'pending',
      lagSeconds: peer.lagSeconds,
      credentialsLagSeconds: peer.credentialsLagSeconds ?? null,
      clockOffsetSeconds: peer.clockOffsetSeconds ?? null,
    })),
  };
}
