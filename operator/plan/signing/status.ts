// Reports what a cluster has signed, in its status and in events.
import { seqToJson } from '../../../protocol/manifest.ts';
import { formatTime } from '../../../protocol/time.ts';
import type { ClusterStatus } from '../../api/cluster.ts';
import type { ResourceEvent } from '../conditions.ts';
import type { ClusterState } from './cluster-state.ts';
import { type Candidate, isListed } from './manifest.ts';

type SignedStatus = Pick<ClusterStatus, 'manifest' | 'bootstrap'>;

export function signedStatus({ signed, bootstrap }: ClusterState): SignedStatus {
  const domains = bootstrap.map(({ record: { domain, publicKey, seq, exp, wire } }) => ({
    domain,
    publicKey,
    seq: Number(seq),
    expiresAt: formatTime(exp),
    wire,
  }));
  return {
    manifest: signed && {
      seq: seqToJson(signed.manifest.seq),
      expiresAt: formatTime(signed.manifest.exp),
      nodes: signed.manifest.nodes.map(({ id }) => id),
      wire: signed.manifest.wire,
    },
    bootstrap: domains.length > 0 ? domains : undefined,
  };
}

export function signingEvents(before: ClusterState, after: ClusterState): ResourceEvent[] {
  const fresh = after.bootstrap.filter((one) => !before.bootstrap.includes(one));
  const { manifest, bootstrap = [] } = signedStatus({ ...after, bootstrap: fresh });
  const events = bootstrap.map(({ domain, seq, expiresAt }): ResourceEvent => ({
    type: 'Normal',
    reason: 'BootstrapSigned',
    message: `Signed bootstrap record ${seq} for ${domain}, valid until ${expiresAt}`,
  }));
  if (!manifest || after.signed === before.signed) return events;
  const { seq, nodes, expiresAt } = manifest;
  const message = `Signed manifest ${seq} for ${nodes.join(', ')}, valid until ${expiresAt}`;
  return [{ type: 'Normal', reason: 'ManifestSigned', message }, ...events];
}

export function delistingEvents(
  before: ClusterState,
  after: ClusterState,
  candidates: Candidate[],
): ResourceEvent[] {
  return candidates
    .filter(
      ({ id, overdue }) => overdue && isListed(before.signed, id) && !isListed(after.signed, id),
    )
    .map(({ id }) => ({
      type: 'Warning',
      reason: 'MemberDelisted',
      message: `${id} has been down or behind for longer than delistAfter, and is left out until it has caught up`,
    }));
}
