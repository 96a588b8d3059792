// A node's Deployment. A member's pods are replaced only when its cluster's rollout says so.
import { unixSeconds } from '../../protocol/time.ts';
import type { Deployment } from '../api/builtin.ts';
import type { DmpNode } from '../api/kinds.ts';
import type { NodeStatus } from '../api/node-status.ts';
import { ApiError, isContention, isUnanswered } from '../kube/errors.ts';
import type { Kube } from '../kube/kube.ts';
import type { Live, ObjectKey } from '../kube/types.ts';
import { diagnose, isBroken, isRolledOut } from '../plan/health/node.ts';
import { configName } from '../plan/names.ts';
import { desiredDeployment, imageOf, revisionOf } from '../plan/objects/deployment.ts';
import type { Desired } from '../plan/objects/metadata.ts';
import { chooseImage, recordBuilds } from '../plan/rollout/image.ts';
import { type NodeReconcile, presentOf, type Reconcile } from './context.ts';
import { containersOf, podsOf } from './node-pods.ts';
import { claimOf } from './node-volume.ts';

/** The image of a node's Deployment, once that is rolled out. */
export function workingImageOf(node: ObjectKey, kube: Kube): string | undefined {
  const deployment = kube.deployments.cache.get(node);
  return deployment && isRolledOut(deployment) ? imageOf(deployment) : undefined;
}

export function chooseNodeImage(node: DmpNode, reconcile: NodeReconcile): void {
  const { kube, status, config } = reconcile;
  const deployment = kube.deployments.cachedOwn(node.name, node);
  const choice = chooseImage({
    spec: node.spec.image,
    status,
    live: deployment && imageOf(deployment),
    working: [workingImageOf(node, kube)],
    operator: config.nodeImage,
  });
  Object.assign(status, choice);
  if (!node.spec.clusterRef) rememberBuilds([node], reconcile);
}

export async function applyDeployment(node: DmpNode, reconcile: NodeReconcile): Promise<void> {
  const { kube, signal, status } = reconcile;
  const live = await kube.deployments.findOwn(node, node, signal);
  const desired = plannedDeployment(node, reconcile);
  if (!desired) {
    // It is unknown whether the new spec changes the pods, so the node must not count as rolled
    // out.
    const isSpecNew = kube.nodes.cache.get(node)?.metadata.generation !== status.observedGeneration;
    if (live && isSpecNew) status.updatePending = true;
    status.updateBlocked = status.updatePending;
    return;
  }

  if (live && revisionOf(live) !== revisionOf(desired)) {
    await replacePods(node, { desired, live }, reconcile);
    return;
  }
  status.updatePending = undefined;
  status.updateBlocked = undefined;
  await kube.deployments.match(desired, live, signal);
}

/** Undefined while a new pod would lack something that it mounts. */
function plannedDeployment(
  node: DmpNode,
  { kube, status, scratch }: NodeReconcile,
): Desired<Deployment> | undefined {
  const { image } = status;
  const { membership, secretsHash } = scratch;
  const hasConfig = kube.configMaps.cachedOwn(configName(node.name), node) !== undefined;
  const hasVolume = !node.spec.storage.sqlite || claimOf(node, kube) !== undefined;
  if (!hasConfig || !hasVolume) return undefined;
  if (image === undefined || secretsHash === undefined) return undefined;
  return desiredDeployment(node, { image, membership, secretsHash });
}

async function replacePods(
  node: DmpNode,
  { desired, live }: { desired: Desired<Deployment>; live: Live<Deployment> },
  reconcile: NodeReconcile,
): Promise<void> {
  const { kube, signal, status } = reconcile;
  const { cluster } = reconcile.scratch;
  const broken = isBroken(status, diagnose(live, podsOf(node, kube)), presentOf(reconcile));
  const mayGo = !cluster || broken || cluster.status.rollout?.next === node.name;
  status.updatePending = true;
  try {
    if (mayGo) {
      await kube.deployments.match(desired, live, signal);
      status.updatePending = undefined;
    } else if (status.updateBlocked) {
      // A blocked member gets no turn, so only a dry run can show that the refusal is over.
      await kube.deployments.client.apply(desired, signal, { dryRun: true });
    }
    status.updateBlocked = undefined;
  } catch (error) {
    // An unanswered write may yet replace the pods, so the member must keep its turn then.
    const isRefused = error instanceof ApiError && !isContention(error) && !isUnanswered(error);
    if (isRefused) status.updateBlocked = true;
    throw error;
  }
}

/** Records builds even while attestation is off, since it may be turned on after an upgrade. */
export function rememberBuilds(
  nodes: ObjectKey[],
  { kube, clock, status, config }: Reconcile<Pick<NodeStatus, 'image' | 'builds'>>,
): void {
  const running = nodes.flatMap((node) => containersOf(node, kube)).map(({ image }) => image);
  status.builds = recordBuilds({
    recorded: status.builds,
    own: { image: config.nodeImage, hash: config.build },
    inUse: [status.image, ...running],
    nowSeconds: unixSeconds(clock.now()),
  });
}
