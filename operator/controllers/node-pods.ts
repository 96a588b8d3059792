// Observes a node's pods, and labels and annotates them while they run.
import type { SocketAddress } from '../../protocol/address.ts';
import { messageOf } from '../../protocol/parsed.ts';
import { unixSeconds } from '../../protocol/time.ts';
import { withDeadline } from '../../runtime/deadline.ts';
import type { Container, Pod } from '../api/builtin.ts';
import { GROUP, NODE_LABEL, SERVING_LABEL } from '../api/group.ts';
import type { Owner } from '../api/kinds.ts';
import { byLabel } from '../kube/cache.ts';
import { isSubset } from '../kube/collection.ts';
import { ignoreNotFound } from '../kube/errors.ts';
import type { Kube } from '../kube/kube.ts';
import type { Live, ObjectKey } from '../kube/types.ts';
import { withFederation } from '../plan/health/federation.ts';
import { isPodFinished, isPodReady, isRolledOut } from '../plan/health/node.ts';
import { configName, digest } from '../plan/names.ts';
import { CONTAINER, POD_PORTS, revisionOf } from '../plan/objects/deployment.ts';
import { startOfWait } from '../plan/waits.ts';
import type { NodeReconcile } from './context.ts';
import { fetchNodeReport } from './node-report.ts';
import { isDeleted } from './resources.ts';
import { allSettled } from './steps.ts';

export const REPORT_DEADLINE_MS = 5000;
const CONFIG_HASH = `${GROUP}/config-hash`;
const WAKE_UP = `${GROUP}/wake-up`;
const WAKE_EVERY_SECONDS = 30;
const BY_NODE = byLabel(NODE_LABEL);

/** The pods that are running or starting. */
export function podsOf(node: ObjectKey, kube: Kube): Live<Pod>[] {
  const pods = kube.pods.cache.inGroup(BY_NODE, node);
  return pods.filter((pod) => !isDeleted(pod) && !isPodFinished(pod));
}

/** The node's container in each pod, and in the Deployment's template. */
export function containersOf(node: ObjectKey, kube: Kube): Container[] {
  const pods = [kube.deployments.cache.get(node)?.spec?.template, ...podsOf(node, kube)];
  return pods.flatMap(
    (pod) => pod?.spec?.containers.filter(({ name }) => name === CONTAINER) ?? [],
  );
}

/** Replicas act as one node, so the admin port of any ready pod will do. */
export function adminOf(node: ObjectKey, kube: Kube): SocketAddress | undefined {
  const address = podsOf(node, kube).find(isPodReady)?.status?.podIP;
  return address === undefined ? undefined : { address, port: POD_PORTS.admin };
}

/** Puts what the pods show into the status. */
export async function observePods(
  node: ObjectKey,
  { kube, clock, signal, status, scratch }: NodeReconcile,
): Promise<void> {
  const pods = podsOf(node, kube);
  status.replicas = pods.length;
  status.readyReplicas = pods.filter(isPodReady).length;
  status.selector = `${NODE_LABEL}=${node.name}`;

  const admin = adminOf(node, kube);
  if (!admin) {
    status.downSince = startOfWait(status.downSince, unixSeconds(clock.now()));
    status.caughtUp &&= false;
    return;
  }
  try {
    const { federation, syncWarning, ...report } = await withDeadline(
      clock,
      REPORT_DEADLINE_MS,
      signal,
      (deadline) => fetchNodeReport(admin, deadline),
    );
    Object.assign(status, report);
    status.federation = withFederation(status.federation, federation ?? {});
    scratch.syncWarning = syncWarning;
    if (report.caughtUp) status.downSince = undefined;
  } catch (error) {
    // Clients may reach a pod that the controller cannot, so this must not lead to delisting.
    status.downSince = undefined;
    scratch.statusError = messageOf(error);
  }
}

/** Follows the step that applies the Deployment, so that pods about to be replaced do not count. */
export function observeAvailability(node: Owner, { kube, status, scratch }: NodeReconcile): void {
  const deployment = kube.deployments.cachedOwn(node.name, node);
  const answers = Boolean(status.readyReplicas) && scratch.statusError === undefined;
  const hasService = kube.services.cachedOwn(node.name, node) !== undefined;
  status.available = deployment !== undefined && isRolledOut(deployment) && answers && hasService;
}

/**
 * With a finished pod beside it, Kubernetes misses the end of the old pod of a `Recreate` rollout,
 * and starts the new pod ten minutes late (kubernetes/kubernetes#128798). Any change to the
 * Deployment wakes it.
 */
export async function wakeDeployment(node: Owner, reconcile: NodeReconcile): Promise<void> {
  const { kube, clock, signal } = reconcile;
  const deployment = kube.deployments.cachedOwn(node.name, node);
  if (deployment?.spec?.strategy?.type !== 'Recreate' || deployment.status?.updatedReplicas) return;
  const pods = kube.pods.cache.inGroup(BY_NODE, node);
  if (pods.every(isDeleted) || !pods.every(isPodFinished)) return;

  // The value is constant for a while, so the reconcile that this write causes writes nothing.
  const period = Math.floor(unixSeconds(clock.now()) / WAKE_EVERY_SECONDS);
  const value = digest(JSON.stringify([revisionOf(deployment), pods.length, period]), 16);
  const metadata = { annotations: { [WAKE_UP]: value } };
  if (isSubset(metadata, deployment.metadata)) return;
  await kube.deployments.merge(deployment.metadata, { metadata }, signal).catch(ignoreNotFound);
}

/** The kubelet refreshes mounted files about once a minute, or at once when the pod changes. */
export async function markPods(node: Owner, reconcile: NodeReconcile): Promise<void> {
  const { kube, signal, scratch, config } = reconcile;
  const configMap = kube.configMaps.cachedOwn(configName(node.name), node);
  const drain = scratch.cluster?.status.draining?.find(({ name }) => name === node.name);
  const configHash = configMap && digest(JSON.stringify(configMap.data ?? {}), 16);
  const marks = {
    annotations: { ...config.podAnnotations, [CONFIG_HASH]: configHash },
    labels: { [SERVING_LABEL]: String(drain?.unlistedAt === undefined) },
  };
  const unmarked = podsOf(node, kube).filter(
    ({ metadata, status }) => status?.phase === 'Running' && !isSubset(marks, metadata),
  );
  await allSettled(
    unmarked.map(({ metadata }) =>
      kube.pods.merge(metadata, { metadata: marks }, signal).catch(ignoreNotFound),
    ),
  );
}
