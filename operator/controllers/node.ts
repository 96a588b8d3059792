import { unixSeconds } from '../../protocol/time.ts';
import type { ConfigMap, Deployment } from '../api/builtin.ts';
import type { NodeStatus } from '../api/node-status.ts';
import type { DmpCluster, DmpNode } from '../api/resource.ts';
import { hasStatus, NOT_FOUND } from '../kube/errors.ts';
import type { Live } from '../kube/types.ts';
import { servesBootstrap } from '../plan/bootstrap.ts';
import { desiredNodeBudget } from '../plan/budgets.ts';
import { expectedBuilds } from '../plan/builds.ts';
import { desiredDeployment, POD_PORTS, type PodInput, revisionOf } from '../plan/deployment.ts';
import { withFederation } from '../plan/federation-status.ts';
import { chooseImage } from '../plan/image.ts';
import { heldSeqOf } from '../plan/manifest.ts';
import type { Desired } from '../plan/metadata.ts';
import { digest, nodeBudgetName, nodeId, nodeKeyName } from '../plan/names.ts';
import { diagnose, isBroken, isRolledOut } from '../plan/node-health.ts';
import { desiredConfig, desiredVolume, nodeKeyMetadata } from '../plan/node-objects.ts';
import {
  followedSecrets,
  heartbeatKey,
  secretSettings,
  startupSecrets,
} from '../plan/node-secrets.ts';
import type { Membership } from '../plan/node-settings.ts';
import { requireIdentity } from '../plan/record.ts';
import { desiredHttpRoute, desiredIngress, desiredNetworkPolicy } from '../plan/routes.ts';
import {
  keyInSecret,
  lineInSecret,
  newNodeKey,
  requireTopicSecret,
  type SecretData,
  secretEntry,
} from '../plan/secrets.ts';
import { advertisedDnsEndpoint, advertisedEndpoint, desiredService } from '../plan/service.ts';
import { ready, reconciling, Stall, SUSPENDED } from '../plan/verdict.ts';
import { rememberBuilds } from './builds.ts';
import { ensureOrRemove } from './children.ts';
import { clusterOf, membershipIn } from './node-cluster.ts';
import { permitsFor } from './node-permits.ts';
import { markPods, observePods, podsOf, REPORT_DEADLINE_MS } from './node-pods.ts';
import type { Outcome, Pass } from './pass.ts';
import { readEach } from './resources.ts';

// No watch tells what goes on inside a node, or in a Secret. So they are asked: often while a
// change is expected.
const UNSETTLED_POLL_MS = 2000;
const SETTLED_POLL_MS = 30_000;

type NodePass = Pass<NodeStatus>;

interface Sighting {
  deployment: Live<Deployment> | undefined;
  membership: Membership | undefined;
  /** Why a ready pod did not answer. */
  silence: string | undefined;
}

export async function reconcileNode(node: DmpNode, pass: NodePass): Promise<Outcome> {
  const { kube } = pass;
  // First, because the cluster lists and delists by this even while the rest is stalled.
  const silence = await observePods(node, pass);
  const cluster = clusterOf(node, kube);
  const membership = cluster && membershipIn(cluster, kube);
  if (!cluster) rememberBuilds([node], pass);

  if (node.spec.suspend === true || cluster?.spec.suspend === true) {
    const deployment = kube.deployments.cache.get(node);
    const { verdict } = judge(node, { deployment, membership, silence }, pass);
    return { verdict, notices: { Suspended: SUSPENDED }, nextPassMs: SETTLED_POLL_MS };
  }
  if (cluster && !membership) {
    const verdict = reconciling('WaitingForCluster', `DmpCluster ${cluster.name} has no key yet`);
    return { verdict, nextPassMs: SETTLED_POLL_MS };
  }

  // Before the rest, so that a running node gets its renewed manifest whatever else is wrong.
  const notices = await ensureFiles(node, cluster, membership, pass);
  await ensureService(node, pass);
  const nodeKey = await ensureStorage(node, pass);
  const secretsHash = await readSecrets(node, membership, nodeKey, pass);
  const deployment = await ensureDeployment(node, cluster, { membership, secretsHash }, pass);
  await ensureOptionalObjects(node, pass);
  const outcome = judge(node, { deployment, membership, silence }, pass);
  return { ...outcome, notices };
}

/** Gives what a person has to do for the files to be complete. */
async function ensureFiles(
  node: DmpNode,
  cluster: DmpCluster | undefined,
  membership: Membership | undefined,
  pass: NodePass,
): Promise<Outcome['notices']> {
  const { status, build } = pass;
  const { grant, chain } = await permitsFor(node, membership, pass);
  const { tier, certificateExpiresAt } = chain.status ?? {};
  status.federation = withFederation(status.federation, { tier, certificateExpiresAt });

  const recorded = (cluster?.status ?? status).builds;
  const builds = expectedBuilds(node.spec.federation.attestation, build, recorded);
  const issued = { grant: grant.text, chain: chain.text, builds };
  await ensureConfig(node, cluster, desiredConfig(node, membership, issued), pass);
  return { AwaitingGrant: grant.awaited, AwaitingCertificate: chain.awaited };
}

async function ensureConfig(
  node: DmpNode,
  cluster: DmpCluster | undefined,
  desired: Desired<ConfigMap>,
  pass: NodePass,
): Promise<void> {
  const { kube, signal } = pass;
  const config = await kube.configMaps.ensure(desired, node, signal);
  const configHash = digest(JSON.stringify(config.data ?? {}), 16);
  const drain = cluster?.status.draining?.find(({ name }) => name === node.name);
  await markPods(node, { configHash, serving: drain?.unlistedAt === undefined }, pass);
}

async function ensureService(node: DmpNode, { kube, signal, status }: NodePass): Promise<void> {
  const service = await kube.services.ensure(desiredService(node), node, signal);
  status.nodeId = nodeId(node.name);
  status.endpoints = { http: advertisedEndpoint(node), dns: advertisedDnsEndpoint(node, service) };
}

/** Gives the Secret with the node's key, which belongs to its storage. */
async function ensureStorage(node: DmpNode, { kube, signal }: NodePass): Promise<SecretData> {
  const { sqlite } = node.spec.storage;
  const volume = sqlite && (await kube.volumes.ensure(desiredVolume(node, sqlite), node, signal));
  return kube.secrets.ensure(nodeKeyMetadata(node, volume?.metadata.uid), newNodeKey, signal);
}

/**
 * Stalls unless all are usable, since a running pod must not be replaced by one that cannot start.
 * The hash covers the node's key, so it is no help in guessing a weak password.
 */
async function readSecrets(
  node: DmpNode,
  membership: Membership | undefined,
  nodeKey: SecretData,
  { kube, signal }: NodePass,
): Promise<string> {
  const startup = startupSecrets(node, membership?.signingKey);
  const followed = followedSecrets(node).map(({ ref }) => ref);
  const names = [...startup, ...followed].map(({ name }) => name);
  const own = { [nodeKeyName(node.name)]: nodeKey };
  const secrets = await readEach(kube, node.namespace, names, signal, own);
  for (const ref of followed) secretEntry(ref, secrets.get(ref.name));
  for (const { ref } of secretSettings(node)) lineInSecret(ref, secrets.get(ref.name));
  const topic = node.spec.discovery.rendezvous?.secretRef;
  if (topic) requireTopicSecret(topic, secrets.get(topic.name));

  const key = heartbeatKey(node, membership?.signingKey);
  const { publicKey } = keyInSecret(key, secrets.get(key.name));
  if (key === membership?.signingKey) {
    requireIdentity(membership.record, { ...membership.record, publicKey }, "the cluster's record");
  }
  const values = startup.map((ref) => secretEntry(ref, secrets.get(ref.name)).toString('hex'));
  return digest(values.join(' '), 16);
}

/** A member's pods are replaced only in its turn. */
async function ensureDeployment(
  node: DmpNode,
  cluster: DmpCluster | undefined,
  input: Omit<PodInput, 'image'>,
  { kube, clock, signal, status, nodeImage }: NodePass,
): Promise<Live<Deployment>> {
  const live = await kube.deployments.findOwn(node, node, signal);
  const choice = chooseImage({
    spec: node.spec.image,
    status: status.image,
    live: live?.spec?.template.spec?.containers[0]?.image,
    operator: nodeImage,
  });
  Object.assign(status, choice);
  const desired = desiredDeployment(node, { ...input, image: choice.image });

  if (cluster && live && revisionOf(live) !== revisionOf(desired)) {
    status.updatePending = true;
    const broken = isBroken(status, diagnose(live, podsOf(node, kube)), unixSeconds(clock.now()));
    if (!broken && cluster.status.rollout?.next !== node.name) return live;
  }
  const deployment = await kube.deployments.match(desired, live, signal);
  status.updatePending = undefined;
  return deployment;
}

async function ensureOptionalObjects(node: DmpNode, pass: NodePass): Promise<void> {
  const { kube, signal, ownNamespace } = pass;
  const child = { owner: node, name: node.name };
  const policy = desiredNetworkPolicy(node, ownNamespace);
  const budget = { ...child, name: nodeBudgetName(node.name), desired: desiredNodeBudget(node) };
  await ensureOrRemove(kube.networkPolicies, { ...child, desired: policy }, signal);
  await ensureOrRemove(kube.disruptionBudgets, budget, signal);
  await ensureOrRemove(kube.ingresses, { ...child, desired: desiredIngress(node) }, signal);
  try {
    await ensureOrRemove(kube.httpRoutes, { ...child, desired: desiredHttpRoute(node) }, signal);
  } catch (error) {
    if (!hasStatus(error, NOT_FOUND)) throw error;
    throw new Stall('GatewayApiMissing', 'httpRoute needs the Gateway API; install its CRDs');
  }
}

function judge(
  node: DmpNode,
  { deployment, membership, silence }: Sighting,
  { kube, status }: NodePass,
): Outcome {
  if (!deployment || !status.readyReplicas || !isRolledOut(deployment)) {
    const verdict = diagnose(deployment ?? { metadata: {} }, podsOf(node, kube));
    return { verdict, nextPassMs: SETTLED_POLL_MS };
  }
  if (silence !== undefined) {
    const message = `The operator cannot read /status on the pod's port ${POD_PORTS.admin}: ${silence}`;
    // Each attempt may hold a worker until its deadline, so these are spaced out.
    return { verdict: reconciling('Unreachable', message), nextPassMs: 3 * REPORT_DEADLINE_MS };
  }
  if (node.spec.externalCluster && status.manifestSeq === undefined) {
    const message = 'No peer has given a valid manifest yet; check peers, peerToken and publicKey';
    return { verdict: reconciling('WaitingForManifest', message), nextPassMs: UNSETTLED_POLL_MS };
  }

  const signed = membership?.record.signed?.manifest;
  const settled =
    status.caughtUp === true &&
    heldSeqOf(status) >= (signed?.seq ?? 0n) &&
    servesBootstrap(membership?.record.bootstrap ?? [], status.bootstrap);
  const verdict = status.updatePending
    ? ready('UpdatePending', 'The node is running, and waits its turn for new pods')
    : ready('Running', 'The node is running');
  return { verdict, nextPassMs: settled ? SETTLED_POLL_MS : UNSETTLED_POLL_MS };
}
