// When a signed record must be signed again although its content is the same.
import { parseDuration } from '../../protocol/time.ts';
import type { ClusterSpec } from '../api/cluster.ts';
import type { NodeStatus } from '../api/node-status.ts';

/** What is remembered of a signature, besides the record itself. */
export interface Signing {
  signedAt: number;
  /** The `seq` at which the content last changed. Later ones are renewals. */
  contentSeq: bigint;
}

export function lifetimeOf({ manifest }: Pick<ClusterSpec, 'manifest'>): number {
  return parseDuration(manifest.ttl) ?? 0;
}

export function halfLife({ signedAt }: Signing, exp: number): number {
  return signedAt + Math.floor((exp - signedAt) / 2);
}

/** `lifetime` is left out for a key that is kept offline: whoever holds that chooses it. */
export function isFresh(signing: Signing, exp: number, now: number, lifetime?: number): boolean {
  const asLongAsWanted = lifetime === undefined || exp - signing.signedAt === lifetime;
  return asLongAsWanted && now < halfLife(signing, exp);
}

/** A renewal that is still on its way to a node does not count against it. */
export function servesContent(
  { contentSeq }: Signing,
  servedSeq: NodeStatus['manifestSeq'],
): boolean {
  return servedSeq !== undefined && BigInt(servedSeq) >= contentSeq;
}
