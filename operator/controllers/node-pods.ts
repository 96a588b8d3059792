// A node's pods: what they show, and the marks that are put on them while they run.
import type { SocketAddress } from '../../protocol/address.ts';
import { messageOf } from '../../protocol/parsed.ts';
import { formatTime, unixSeconds } from '../../protocol/time.ts';
import type { Container, Pod } from '../api/builtin.ts';
import { GROUP, NODE_LABEL, SERVING_LABEL } from '../api/group.ts';
import type { NodeStatus } from '../api/node-status.ts';
import { ignoreNotFound } from '../kube/errors.ts';
import { byLabel } from '../kube/group-index.ts';
import type { Kube } from '../kube/kube.ts';
import { isSubset } from '../kube/subset.ts';
import { withDeadline } from '../kube/timing.ts';
import type { Live, ObjectKey } from '../kube/types.ts';
import { CONTAINER, POD_PORTS } from '../plan/deployment.ts';
import { withFederation } from '../plan/federation-status.ts';
import { isPodReady } from '../plan/node-health.ts';
import { fetchNodeReport } from './node-report.ts';
import type { Pass } from './pass.ts';

export const REPORT_DEADLINE_MS = 5000;
const CONFIG_HASH = `${GROUP}/config-hash`;
const BY_NODE = byLabel(NODE_LABEL);

export function podsOf(node: ObjectKey, kube: Kube): Live<Pod>[] {
  const pods = kube.pods.cache.inGroup(BY_NODE, node);
  return pods.filter(({ metadata }) => metadata.deletionTimestamp === undefined);
}

/** Those that run, and the one that the Deployment would start. */
export function containersOf(node: ObjectKey, kube: Kube): Container[] {
  const pods = [kube.deployments.cache.get(node)?.spec?.template, ...podsOf(node, kube)];
  return pods.flatMap(
    (pod) => pod?.spec?.containers.filter(({ name }) => name === CONTAINER) ?? [],
  );
}

/** Replicas act as one node, so any that is ready can speak for it. */
export function adminOf(node: ObjectKey, kube: Kube): SocketAddress | undefined {
  const address = podsOf(node, kube).find(isPodReady)?.status?.podIP;
  return address === undefined ? undefined : { address, port: POD_PORTS.admin };
}

/** Puts what the pods show into the status. If one is ready but does not answer, gives the reason. */
export async function observePods(
  node: ObjectKey,
  { kube, clock, signal, status }: Pass<NodeStatus>,
): Promise<string | undefined> {
  const pods = podsOf(node, kube);
  status.replicas = pods.length;
  status.readyReplicas = pods.filter(isPodReady).length;
  status.selector = `${NODE_LABEL}=${node.name}`;

  const admin = adminOf(node, kube);
  if (!admin) {
    status.downSince ??= formatTime(unixSeconds(clock.now()));
    status.caughtUp &&= false;
    return undefined;
  }
  try {
    const { federation, ...report } = await withDeadline(
      clock,
      REPORT_DEADLINE_MS,
      signal,
      (deadline) => fetchNodeReport(admin, deadline),
    );
    Object.assign(status, report);
    status.federation = withFederation(status.federation, federation ?? {});
    if (report.caughtUp) status.downSince = undefined;
    return undefined;
  } catch (error) {
    // Clients may well reach what the operator cannot, so this must not lead to delisting.
    status.downSince = undefined;
    return messageOf(error);
  }
}

/** The kubelet refreshes mounted files about once a minute, or at once when the pod changes. */
export async function markPods(
  node: ObjectKey,
  { configHash, serving }: { configHash: string; serving: boolean },
  { kube, signal, podAnnotations }: Pass<NodeStatus>,
): Promise<void> {
  const marks = {
    annotations: { ...podAnnotations, [CONFIG_HASH]: configHash },
    labels: { [SERVING_LABEL]: String(serving) },
  };
  for (const { metadata, status } of podsOf(node, kube)) {
    if (status?.phase !== 'Running' || isSubset(marks, metadata)) continue;
    await kube.pods.merge(metadata, { metadata: marks }, signal).catch(ignoreNotFound);
  }
}
