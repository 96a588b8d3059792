// Works out a DmpNode's conditions. Ready follows its pods, not the success of every step.
import { findCondition } from '../api/conditions.ts';
import type { DmpNode } from '../api/kinds.ts';
import type { NodeStatus } from '../api/node-status.ts';
import { type Cause, type Health, ready, reconciling, SUSPENDED } from '../plan/conditions.ts';
import { gossipWarning } from '../plan/health/federation.ts';
import { diagnose, isRolledOut } from '../plan/health/node.ts';
import { POD_PORTS } from '../plan/objects/deployment.ts';
import { awaitedVolume, volumeWarning } from '../plan/objects/volume.ts';
import { servesBootstrap } from '../plan/signing/bootstrap.ts';
import { heldSeqOf } from '../plan/signing/manifest.ts';
import type { NodeReconcile } from './context.ts';
import { isSuspended } from './node-cluster.ts';
import { podsOf, REPORT_DEADLINE_MS } from './node-pods.ts';
import { claimOf } from './node-volume.ts';
import type { Summary } from './reconciler.ts';

// No watch shows what happens inside a node or a Secret, so both are polled: often while a change
// is expected.
const UNSETTLED_POLL_MS = 2000;
const STARTING_POLL_MS = 10_000;
const SETTLED_POLL_MS = 30_000;

/** These often clear by themselves, so they cause a warning only after `WARN_AFTER_MS`. */
const TRANSIENT_REASONS = ['Unschedulable', 'Unreachable'];
const WARN_AFTER_MS = 30_000;

type Readiness = Pick<Summary, 'health' | 'requeueAfterMs'>;

export function summarizeNode(
  node: DmpNode,
  reconcile: NodeReconcile,
  failure: Cause | undefined,
): Summary {
  const { kube, scratch } = reconcile;
  const { sqlite } = node.spec.storage;
  const claim = claimOf(node, kube);
  const { health, requeueAfterMs } = readinessOf(node, reconcile, failure);
  const warnings = [
    prolongedWait(health, reconcile),
    scratch.syncWarning,
    sqlite && claim && volumeWarning(claim, sqlite),
  ];
  return {
    health,
    requeueAfterMs,
    warnings: warnings.filter((warning) => warning !== undefined),
    extra: {
      ...scratch.awaited,
      GossipLimited: gossipWarning(node.spec),
      Suspended: isSuspended(node, scratch.cluster) ? SUSPENDED : undefined,
    },
  };
}

function readinessOf(
  node: DmpNode,
  reconcile: NodeReconcile,
  failure: Cause | undefined,
): Readiness {
  const { kube, status, scratch } = reconcile;
  const deployment = kube.deployments.cachedOwn(node.name, node);
  if (failure && !(deployment && kube.services.cachedOwn(node.name, node))) {
    const health = reconciling(failure.reason, failure.message);
    return { health, requeueAfterMs: SETTLED_POLL_MS };
  }
  if (scratch.cluster && !scratch.membership && !status.available) {
    const message = `DmpCluster ${scratch.cluster.name} has no key yet`;
    return { health: reconciling('WaitingForCluster', message), requeueAfterMs: SETTLED_POLL_MS };
  }
  if (!deployment || !status.readyReplicas || !isRolledOut(deployment)) {
    return withoutPod(node, reconcile);
  }
  if (scratch.statusError !== undefined) {
    const message = `The operator cannot read /status on the pod's port ${POD_PORTS.admin}: ${scratch.statusError}`;
    // Each attempt may hold a worker until its deadline, so attempts are spaced out.
    return { health: reconciling('Unreachable', message), requeueAfterMs: 3 * REPORT_DEADLINE_MS };
  }
  if (node.spec.externalCluster && status.manifestSeq === undefined) {
    const message = 'No peer has given a valid manifest yet; check peers, peerToken and publicKey';
    const health = reconciling('WaitingForManifest', message);
    return { health, requeueAfterMs: UNSETTLED_POLL_MS };
  }
  return whileServing(reconcile);
}

function withoutPod(node: DmpNode, { kube }: NodeReconcile): Readiness {
  const pods = podsOf(node, kube);
  const health = diagnose(kube.deployments.cachedOwn(node.name, node) ?? { metadata: {} }, pods);
  const claim = claimOf(node, kube);
  const volume = claim && health.state === 'reconciling' ? awaitedVolume(claim) : undefined;
  const schedulerHasSeenPod = pods.some(({ status }) => status?.conditions !== undefined);
  return {
    health: volume ? { ...health, message: `${volume}. ${health.message}` } : health,
    requeueAfterMs: schedulerHasSeenPod ? STARTING_POLL_MS : SETTLED_POLL_MS,
  };
}

function whileServing({ status, scratch }: NodeReconcile): Readiness {
  const clusterState = scratch.membership?.clusterState;
  const isSettled =
    status.caughtUp === true &&
    heldSeqOf(status) >= (clusterState?.signed?.manifest.seq ?? 0n) &&
    servesBootstrap(clusterState?.bootstrap ?? [], status.bootstrap);
  return {
    health: servingHealth(status),
    requeueAfterMs: isSettled ? SETTLED_POLL_MS : UNSETTLED_POLL_MS,
  };
}

function servingHealth({ updatePending, updateBlocked }: NodeStatus): Health {
  if (!updatePending) return ready('Running', 'The node is running');
  if (updateBlocked) return ready('UpdatePending', 'The node is running, but cannot get new pods');
  return ready('UpdatePending', 'The node is running, and waits its turn for new pods');
}

function prolongedWait(health: Health, { clock, status }: NodeReconcile): Cause | undefined {
  const before = findCondition(status, 'Ready');
  if (!TRANSIENT_REASONS.includes(health.reason) || before?.status !== 'False') return undefined;
  return clock.now() - Date.parse(before.lastTransitionTime) > WARN_AFTER_MS ? health : undefined;
}
