import { formatTime, unixSeconds } from '../../protocol/time.ts';
import type { ClusterStatus } from '../api/cluster.ts';
import { CLUSTER_LABEL } from '../api/group.ts';
import { DMP_NODE } from '../api/kinds.ts';
import type { DmpCluster } from '../api/resource.ts';
import type { CustomObject } from '../kube/types.ts';
import {
  absentMember,
  asCandidate,
  clusterVerdict,
  isReady,
  mayRemove,
} from '../plan/cluster-health.ts';
import { desiredNodes } from '../plan/cluster-objects.ts';
import { chooseImage } from '../plan/image.ts';
import { planManifest, renewalTime } from '../plan/manifest.ts';
import { isSurplus, ownMembers } from '../plan/members.ts';
import { belongsTo } from '../plan/metadata.ts';
import type { SignedManifest } from '../plan/record.ts';
import { ensureIdentity, updateRecord } from './cluster-identity.ts';
import type { Outcome, Pass } from './pass.ts';
import { membersOf, memberState, statusOf } from './resources.ts';

/** The key is not watched, so this is how long its loss can go unnoticed. */
const RESYNC_MS = 5 * 60_000;

type ClusterPass = Pass<ClusterStatus>;

interface Members {
  /** Those that `spec.nodes` asks for. */
  own: CustomObject[];
  /** Its own, and those that joined. */
  staying: CustomObject[];
  leaving: CustomObject[];
  /** Asked for, but being deleted or impossible to make. */
  absent: string[];
}

export async function reconcileCluster(cluster: DmpCluster, pass: ClusterPass): Promise<Outcome> {
  const { kube, clock, signal, status } = pass;
  const { key, record } = await ensureIdentity(cluster, pass);
  status.publicKey = key.publicKey;

  const applied = await applyMembers(cluster, pass);
  const { own, staying, leaving, absent } = sortMembers(cluster, pass);
  const states = [...staying.map(memberState), ...absent.map(absentMember)];
  status.nodes = own.length;
  status.readyNodes = states.filter(isReady).length;
  status.selector = `${CLUSTER_LABEL}=${cluster.name}`;

  const now = unixSeconds(clock.now());
  const candidates = states.map(asCandidate);
  const plan = planManifest({ spec: cluster.spec, key, last: record.signed, candidates, now });
  const { signed } = plan;
  if (signed && signed !== record.signed) {
    await updateRecord(cluster, { ...record, signed }, pass);
    await announceManifest(cluster, signed, pass);
  }
  status.manifest = signed && manifestStatus(signed);

  for (const node of leaving) {
    if (mayRemove(node.metadata.name, states, signed)) await kube.nodes.client.delete(node, signal);
  }

  // Only now, so that a member that cannot be made never keeps the manifest from being renewed.
  for (const result of applied) if (result.status === 'rejected') throw result.reason;

  const leavingNames = leaving.map(({ metadata }) => metadata.name);
  const untilRenewalMs = signed ? (renewalTime(signed) - now) * 1000 : RESYNC_MS;
  return {
    verdict: clusterVerdict(states, leavingNames, plan),
    nextPassMs: Math.min(untilRenewalMs, RESYNC_MS),
  };
}

function applyMembers(
  cluster: DmpCluster,
  pass: ClusterPass,
): Promise<PromiseSettledResult<unknown>[]> {
  const { kube, signal, status, nodeImage } = pass;
  const [first] = sortMembers(cluster, pass).own;
  const choice = chooseImage({
    spec: cluster.spec.template.image,
    status: status.image,
    live: first && statusOf(DMP_NODE, first).image,
    operator: nodeImage,
  });
  Object.assign(status, choice);
  const nodes = desiredNodes(cluster, choice.image);
  return Promise.allSettled(nodes.map((node) => kube.nodes.ensure(node, cluster, signal)));
}

function sortMembers(cluster: DmpCluster, { kube }: ClusterPass): Members {
  const wanted = new Set(ownMembers(cluster).map(({ name }) => name));
  const members = membersOf(kube, cluster);
  const made = members.filter(({ metadata }) => belongsTo(metadata, cluster));
  // A joined node that was copied from a member has our labels too, but is not ours to delete.
  const leaving = made.filter(({ metadata }) => isSurplus(metadata.name, cluster));
  return {
    own: made.filter(({ metadata }) => wanted.has(metadata.name)),
    staying: members.filter((member) => !leaving.includes(member)),
    leaving,
    absent: [...wanted].filter((name) => !members.some(({ metadata }) => metadata.name === name)),
  };
}

function manifestStatus({ manifest }: SignedManifest): NonNullable<ClusterStatus['manifest']> {
  const { seq, exp, nodes, wire } = manifest;
  return { seq: Number(seq), expiresAt: formatTime(exp), nodes: nodes.map(({ id }) => id), wire };
}

function announceManifest(
  cluster: DmpCluster,
  signed: SignedManifest,
  pass: ClusterPass,
): Promise<void> {
  const { seq, expiresAt, nodes } = manifestStatus(signed);
  const message = `Signed manifest ${seq} for ${nodes.join(', ')}, valid until ${expiresAt}`;
  const event = { type: 'Normal', reason: 'ManifestSigned', message } as const;
  return pass.kube.events.record(cluster, event, pass.signal);
}
