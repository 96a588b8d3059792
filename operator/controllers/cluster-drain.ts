// Drains the members that a scale-down removes, and deletes each once it is drained.
import { withDeadline } from '../../runtime/deadline.ts';
import type { DmpCluster } from '../api/kinds.ts';
import type { CustomObject } from '../kube/types.ts';
import { nodeId, volumeName } from '../plan/names.ts';
import { type DrainInput, hasRead, planDrain, witnessesOf } from '../plan/rollout/drain.ts';
import { type ClusterReconcile, currentClusterState, presentOf } from './context.ts';
import { adminOf, REPORT_DEADLINE_MS } from './node-pods.ts';
import { fetchSyncPositions, type SyncPositions } from './node-report.ts';
import { memberState } from './resources.ts';
import { allSettled } from './steps.ts';

/** Under load a sibling always lags a little behind the head of the log, so wait this long. */
const CATCH_UP_MS = 500;

export async function drainMembers(
  cluster: DmpCluster,
  reconcile: ClusterReconcile,
): Promise<void> {
  const { status, scratch } = reconcile;
  const clusterState = currentClusterState(scratch);
  if (!clusterState || !scratch.roster) return;
  const { staying, leaving, dnsTtlSeconds } = scratch.roster;
  const input = {
    spec: cluster.spec,
    staying,
    signed: clusterState.signed,
    previous: status.draining ?? [],
    cacheSeconds: dnsTtlSeconds,
    ...presentOf(reconcile),
  };

  const drains = new Map(leaving.map((node) => [node, planDrain(memberState(node), input)]));
  const removals = [...drains].map(async ([node, { phase }]) => {
    const isRemoved =
      (phase === 'Abandoning' && (await abandon(cluster, node, reconcile))) ||
      (phase === 'Confirming' && (await removeIfHeld(cluster, node, input, reconcile)));
    if (isRemoved) drains.delete(node);
  });
  try {
    await allSettled(removals);
  } finally {
    status.draining = drains.size > 0 ? [...drains.values()] : undefined;
  }
}

async function removeIfHeld(
  cluster: DmpCluster,
  node: CustomObject,
  input: DrainInput,
  reconcile: ClusterReconcile,
): Promise<boolean> {
  const { kube, clock, signal } = reconcile;
  const { name } = node.metadata;
  const witnesses = witnessesOf(input);
  const head = await positionsOf(cluster, name, reconcile);
  if (!head || witnesses.length === 0) return false;

  await clock.sleep(CATCH_UP_MS, signal);
  const reports = await Promise.all(
    witnesses.map((other) => positionsOf(cluster, other, reconcile)),
  );
  const held = reports.every((report) => {
    const read = report?.peers.find(({ id }) => id === nodeId(name));
    return (
      hasRead(read?.position, head.position) &&
      hasRead(read?.credentialsPosition, head.credentialsPosition)
    );
  });
  if (!held) return false;

  await kube.nodes.client.delete(node, signal);
  const message = `Removed ${name}, whose records are held by ${witnesses.join(', ')}`;
  await kube.events.record(cluster, { type: 'Normal', reason: 'Drained', message }, signal);
  return true;
}

/** Removes a member that is down. Its volume may hold the only copy of a record, so it is kept. */
async function abandon(
  cluster: DmpCluster,
  node: CustomObject,
  { kube, signal }: ClusterReconcile,
): Promise<boolean> {
  const { namespace, name } = node.metadata;
  const volume = kube.volumes.cache.get({ namespace, name: volumeName(name) });
  if (volume?.metadata.ownerReferences?.length) {
    const patch = { spec: { storage: { sqlite: { whenDeleted: 'Retain' } } } };
    await kube.nodes.merge(node.metadata, patch, signal);
    await kube.volumes.merge(volume.metadata, { metadata: { ownerReferences: null } }, signal);
    return false;
  }

  await kube.nodes.client.delete(node, signal);
  const kept = volume ? `; its volume ${volume.metadata.name} is kept` : '';
  const message = `Removed ${name} while it was down, so records that only it held are not served${kept}`;
  await kube.events.record(
    cluster,
    { type: 'Warning', reason: 'RemovedUndrained', message },
    signal,
  );
  return true;
}

/** Undefined if the member does not answer. The member's own status says why. */
async function positionsOf(
  { namespace }: DmpCluster,
  name: string,
  { kube, clock, signal }: ClusterReconcile,
): Promise<SyncPositions | undefined> {
  const admin = adminOf({ namespace, name }, kube);
  if (!admin) return undefined;
  return withDeadline(clock, REPORT_DEADLINE_MS, signal, (deadline) =>
    fetchSyncPositions(admin, deadline),
  ).catch(() => undefined);
}
