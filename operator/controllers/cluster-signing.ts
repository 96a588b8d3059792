// Signs what is due, or accepts offline signatures, and stores the result before any node gets it.
import type { DmpCluster } from '../api/kinds.ts';
import { asCandidate, secondsUntilOverdue } from '../plan/health/member.ts';
import { signaturesName } from '../plan/names.ts';
import { bootstrapSecrets } from '../plan/signing/bootstrap.ts';
import type { Candidate } from '../plan/signing/manifest.ts';
import { type OfflineSignatures, readSubmitted } from '../plan/signing/offline.ts';
import { hasOfflineKey, planSigning } from '../plan/signing/signing.ts';
import { delistingEvents, signedStatus, signingEvents } from '../plan/signing/status.ts';
import type { Present } from '../plan/waits.ts';
import { updateClusterState } from './cluster-identity.ts';
import { type ClusterReconcile, presentOf, type Roster } from './context.ts';
import { memberState, readEach } from './resources.ts';

export async function signRecords(cluster: DmpCluster, reconcile: ClusterReconcile): Promise<void> {
  const { kube, signal, status, scratch } = reconcile;
  const { key, clusterState, roster } = scratch;
  if (!key || !clusterState || !roster) return;
  const { namespace, spec } = cluster;
  const secrets = await readEach(kube, namespace, bootstrapSecrets(spec), signal);
  const submitted = hasOfflineKey(spec)
    ? await submittedTo(cluster, key.publicKey, reconcile)
    : undefined;

  const present = presentOf(reconcile);
  const { nowSeconds } = present;
  const candidates = candidatesIn(roster, cluster, present);
  const plan = planSigning({ spec, key, secrets, submitted, clusterState, candidates, nowSeconds });
  if (plan.clusterState !== clusterState) {
    await updateClusterState(cluster, { ...clusterState, ...plan.clusterState }, reconcile);
    const events = [
      ...signingEvents(clusterState, plan.clusterState),
      ...delistingEvents(clusterState, plan.clusterState, candidates),
    ];
    for (const event of events) await kube.events.record(cluster, event, signal);
  }
  Object.assign(status, signedStatus(plan.clusterState));
  status.awaitingSignature = plan.requests.length > 0 ? plan.requests : undefined;
  scratch.signing = plan;
}

function candidatesIn(
  { staying, leaving }: Roster,
  { spec }: DmpCluster,
  present: Present,
): Candidate[] {
  return [...staying, ...leaving.map(memberState)].map((member) => ({
    ...asCandidate(member),
    leaving: !staying.includes(member),
    overdue: secondsUntilOverdue(member, spec, present) <= 0,
  }));
}

/** The administrator makes this ConfigMap, with none of our labels, so the cache lacks it. */
async function submittedTo(
  { namespace, name, spec }: DmpCluster,
  publicKey: string,
  { kube, signal }: ClusterReconcile,
): Promise<OfflineSignatures> {
  const configMap = await kube.configMaps.client.get(
    { namespace, name: signaturesName(name) },
    signal,
  );
  return readSubmitted(configMap ?? {}, { publicKey, clusterName: spec.clusterName });
}
