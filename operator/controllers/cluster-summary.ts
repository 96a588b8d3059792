// Works out a DmpCluster's conditions from its members and from what has been signed.
import { unixSeconds } from '../../protocol/time.ts';
import type { DmpCluster } from '../api/kinds.ts';
import { type Cause, type Health, ready, reconciling, SUSPENDED } from '../plan/conditions.ts';
import {
  awaitedCertificates,
  awaitedGrants,
  awaitedSignature,
  clusterHealth,
  type ClusterHealthInput,
  memberWarnings,
  unreadyHealth,
} from '../plan/health/cluster.ts';
import { gossipWarning } from '../plan/health/federation.ts';
import { secondsUntilOverdue } from '../plan/health/member.ts';
import { sharedNameWarning } from './cluster-name.ts';
import { type ClusterReconcile, presentOf } from './context.ts';
import { STALLED_RETRY_MS, type Summary } from './reconciler.ts';

/** Keys and offline signatures are not watched, so a change can go unnoticed for this long. */
const RESYNC_MS = 60_000;
const PROGRESS_POLL_MS = 2000;

export function summarizeCluster(
  cluster: DmpCluster,
  reconcile: ClusterReconcile,
  failure: Cause | undefined,
): Summary {
  const { kube, scratch } = reconcile;
  const { spec } = cluster;
  const members = scratch.roster?.staying ?? [];
  const input = healthInput(cluster, reconcile);
  const health = spec.suspend
    ? (unreadyHealth(members) ?? ready('Serving', 'Every node is running'))
    : healthOf(input, scratch.membersApplied === true, failure);
  return {
    health,
    requeueAfterMs: requeueAfterMs(cluster, reconcile),
    warnings: [
      ...memberWarnings(members),
      ...(scratch.clusterState ? sharedNameWarning(cluster, kube) : []),
    ],
    extra: {
      ...(input && scratch.signing && { AwaitingSignature: awaitedSignature(input) }),
      AwaitingGrant: awaitedGrants(members),
      AwaitingCertificate: awaitedCertificates(members),
      GossipLimited: gossipWarning(spec.template),
      Suspended: spec.suspend ? SUSPENDED : undefined,
    },
  };
}

/** If signing failed, health follows what was signed before. */
function healthInput(
  { name }: DmpCluster,
  { clock, status, scratch }: ClusterReconcile,
): ClusterHealthInput | undefined {
  const { roster, clusterState } = scratch;
  if (!roster || !clusterState) return undefined;
  const { rollout, draining, awaitingSignature: requests = [] } = status;
  const signing = scratch.signing ?? { clusterState, requests, refusals: [] };
  const nowSeconds = unixSeconds(clock.now());
  return { name, members: roster.staying, signing, rollout, draining, nowSeconds };
}

/**
 * Members may serve although the new spec could not be applied, but the cluster is not ready then.
 */
function healthOf(
  input: ClusterHealthInput | undefined,
  membersApplied: boolean,
  failure: Cause | undefined,
): Health {
  const health = input && clusterHealth(input);
  if (health && (membersApplied || health.state === 'stalled')) return health;
  return reconciling(failure?.reason ?? 'NodesNotReady', failure?.message ?? 'Waiting for members');
}

function requeueAfterMs(cluster: DmpCluster, reconcile: ClusterReconcile): number {
  const { status, scratch } = reconcile;
  const { signing, roster } = scratch;
  const present = presentOf(reconcile);
  const renewSeconds = (signing?.renewAt ?? Infinity) - present.nowSeconds;
  const delistSeconds =
    roster?.staying.map((member) => secondsUntilOverdue(member, cluster.spec, present)) ?? [];
  const waits = [renewSeconds, ...delistSeconds].filter((seconds) => seconds > 0);

  // After a rollout turn is revoked, no watch event may follow to give the next member its turn.
  const tookTurnBack = cluster.status.rollout?.next !== undefined && !status.rollout?.next;
  const isMoving = tookTurnBack || status.draining !== undefined;
  const waitsForUser = signing?.bootstrapProblem ?? status.awaitingSignature;
  return Math.min(
    ...waits.map((seconds) => seconds * 1000),
    isMoving ? PROGRESS_POLL_MS : RESYNC_MS,
    waitsForUser ? STALLED_RETRY_MS : RESYNC_MS,
  );
}
