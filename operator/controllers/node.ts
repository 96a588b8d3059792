import { messageOf } from '../../protocol/parsed.ts';
import type { Deployment, Pod } from '../api/builtin.ts';
import { GROUP, NODE_LABEL } from '../api/group.ts';
import { DMP_CLUSTER, DMP_NODE } from '../api/kinds.ts';
import type { NodeStatus } from '../api/node.ts';
import type { DmpNode } from '../api/resource.ts';
import { ignoreNotFound } from '../kube/errors.ts';
import { withDeadline } from '../kube/timing.ts';
import type { Live } from '../kube/types.ts';
import { servesBootstrap } from '../plan/bootstrap.ts';
import { desiredDeployment, POD_PORTS } from '../plan/deployment.ts';
import { chooseImage } from '../plan/image.ts';
import { digest, nodeId, recordName } from '../plan/names.ts';
import { diagnose, isPodReady, isRolledOut } from '../plan/node-health.ts';
import { desiredConfig, desiredVolume, nodeKeyMetadata } from '../plan/node-objects.ts';
import { heartbeatKey, type Membership, tokenVariables } from '../plan/node-settings.ts';
import { parseRecord, requireIdentity } from '../plan/record.ts';
import { keyInSecret, newNodeKey, secretEntry, signingKeyRef } from '../plan/secrets.ts';
import {
  advertisedDnsEndpoint,
  advertisedEndpoint,
  asMember,
  desiredService,
} from '../plan/service.ts';
import { ready, reconciling, Stall } from '../plan/verdict.ts';
import { fetchNodeReport } from './node-report.ts';
import type { Outcome, Pass } from './pass.ts';
import { membersOf, parseResource } from './resources.ts';

const CONFIG_HASH = `${GROUP}/config-hash`;

const REPORT_DEADLINE_MS = 5000;
// No watch tells what goes on inside a node, so it is asked: often while it is about to change.
const UNSETTLED_POLL_MS = 2000;
const SETTLED_POLL_MS = 60_000;

type NodePass = Pass<NodeStatus>;

export async function reconcileNode(node: DmpNode, pass: NodePass): Promise<Outcome> {
  const clusterName = node.spec.clusterRef?.name;
  const membership = clusterName ? readMembership(node.namespace, clusterName, pass) : undefined;
  if (clusterName && !membership) {
    const verdict = reconciling('WaitingForCluster', `DmpCluster ${clusterName} has no key yet`);
    return { verdict, nextPassMs: SETTLED_POLL_MS };
  }

  // First, so that a running node gets its renewed manifest whatever else is wrong.
  await ensureConfig(node, membership, pass);
  await ensureService(node, pass);
  await ensureStorage(node, pass);
  await requireSecrets(node, membership, pass);
  const deployment = await ensureDeployment(node, membership, pass);
  return observe(node, deployment, membership, pass);
}

function readMembership(
  namespace: string,
  name: string,
  { kube }: NodePass,
): Membership | undefined {
  const object = kube.clusters.cache.get({ namespace, name });
  const cluster = object && parseResource(DMP_CLUSTER, object);
  if (!cluster?.ok) {
    throw new Stall('ClusterNotFound', `There is no valid DmpCluster ${name} in this namespace`);
  }
  const record = kube.configMaps.cache.get({ namespace, name: recordName(name) });
  if (!record) return undefined;

  const nodes = membersOf(kube, cluster.value).map((member) => parseResource(DMP_NODE, member));
  return {
    record: parseRecord(record.data ?? {}, `ConfigMap ${recordName(name)}`),
    signingKey: signingKeyRef(name, cluster.value.spec),
    members: nodes.flatMap((member) => (member.ok ? [asMember(member.value)] : [])),
  };
}

async function ensureConfig(
  node: DmpNode,
  membership: Membership | undefined,
  pass: NodePass,
): Promise<void> {
  const { kube, signal } = pass;
  const config = await kube.configMaps.ensure(desiredConfig(node, membership), node, signal);

  // The kubelet refreshes mounted files about once a minute, or at once when the pod changes.
  const hash = digest(JSON.stringify(config.data ?? {}), 16);
  const patch = { metadata: { annotations: { [CONFIG_HASH]: hash } } };
  for (const { metadata, status } of podsOf(node, pass)) {
    if (status?.phase !== 'Running' || metadata.annotations?.[CONFIG_HASH] === hash) continue;
    await kube.pods.merge(metadata, patch, signal).catch(ignoreNotFound);
  }
}

async function ensureService(node: DmpNode, { kube, signal, status }: NodePass): Promise<void> {
  const service = await kube.services.ensure(desiredService(node), node, signal);
  const dns = advertisedDnsEndpoint(node, service.spec?.clusterIP);
  status.nodeId = nodeId(node.name);
  status.endpoints = { http: advertisedEndpoint(node), dns };
}

async function ensureStorage(node: DmpNode, { kube, signal }: NodePass): Promise<void> {
  const { sqlite } = node.spec.storage;
  const volume = sqlite && (await kube.volumes.ensure(desiredVolume(node, sqlite), node, signal));
  await kube.secrets.ensure(nodeKeyMetadata(node, volume?.metadata.uid), newNodeKey, signal);
}

/** A running pod must not be replaced by one that cannot start. */
async function requireSecrets(
  node: DmpNode,
  membership: Membership | undefined,
  { kube, signal }: NodePass,
): Promise<void> {
  const key = heartbeatKey(node, membership?.signingKey);
  const refs = tokenVariables(node).map(([, ref]) => ref);
  if (node.spec.storage.postgres) refs.push(node.spec.storage.postgres.secretRef);

  for (const name of new Set([key, ...refs].map((ref) => ref.name))) {
    const data = await kube.secrets.read({ namespace: node.namespace, name }, signal);
    for (const ref of refs) if (ref.name === name) secretEntry(ref, data);
    if (key.name !== name) continue;
    const { publicKey } = keyInSecret(key, data);
    if (key === membership?.signingKey) {
      requireIdentity(
        membership.record,
        { ...membership.record, publicKey },
        "the cluster's record",
      );
    }
  }
}

async function ensureDeployment(
  node: DmpNode,
  membership: Membership | undefined,
  { kube, signal, status, nodeImage }: NodePass,
): Promise<Live<Deployment>> {
  const live = kube.deployments.cache.get(node)?.spec?.template.spec?.containers[0]?.image;
  const choice = chooseImage({
    spec: node.spec.image,
    status: status.image,
    live,
    operator: nodeImage,
  });
  Object.assign(status, choice);
  return kube.deployments.ensure(desiredDeployment(node, choice.image, membership), node, signal);
}

async function observe(
  node: DmpNode,
  deployment: Live<Deployment>,
  membership: Membership | undefined,
  pass: NodePass,
): Promise<Outcome> {
  const { clock, signal, status } = pass;
  const pods = podsOf(node, pass);
  const address = pods.find(isPodReady)?.status?.podIP;
  if (address === undefined || !isRolledOut(deployment)) {
    return { verdict: diagnose(deployment, pods), nextPassMs: SETTLED_POLL_MS };
  }

  try {
    const report = await withDeadline(clock, REPORT_DEADLINE_MS, signal, (deadline) =>
      fetchNodeReport({ address, port: POD_PORTS.admin }, deadline),
    );
    Object.assign(status, report);
  } catch (error) {
    const message = `The operator cannot read /status on the pod's port ${POD_PORTS.admin}: ${messageOf(error)}`;
    // Each attempt may hold a worker until its deadline, so these are spaced out.
    return { verdict: reconciling('Unreachable', message), nextPassMs: 3 * REPORT_DEADLINE_MS };
  }

  const latestSeq = membership?.record.signed?.manifest.seq ?? 0n;
  const settled =
    status.caughtUp === true &&
    BigInt(status.manifestSeq ?? 0) >= latestSeq &&
    servesBootstrap(membership?.record.bootstrap ?? [], status.bootstrap);
  return {
    verdict: ready('Running', 'The node is running'),
    nextPassMs: settled ? SETTLED_POLL_MS : UNSETTLED_POLL_MS,
  };
}

function podsOf({ namespace, name }: DmpNode, { kube }: NodePass): Live<Pod>[] {
  const pods = kube.pods.cache.labelled(namespace, NODE_LABEL, name);
  return pods.filter(({ metadata }) => metadata.deletionTimestamp === undefined);
}
