import { unixSeconds } from '../../protocol/time.ts';
import type { ClusterStatus } from '../api/cluster.ts';
import { CLUSTER_LABEL } from '../api/group.ts';
import { DMP_NODE } from '../api/kinds.ts';
import type { DmpCluster } from '../api/resource.ts';
import type { CustomObject } from '../kube/types.ts';
import { desiredClusterBudget } from '../plan/budgets.ts';
import { awaitedCertificates } from '../plan/certificates.ts';
import { awaitedSignature, clusterVerdict } from '../plan/cluster-health.ts';
import { desiredNodes } from '../plan/cluster-objects.ts';
import { delegationRecords } from '../plan/delegation.ts';
import { clusterFederation } from '../plan/federation-status.ts';
import { awaitedGrants } from '../plan/grants.ts';
import { chooseImage } from '../plan/image.ts';
import type { Candidate } from '../plan/manifest.ts';
import {
  absentMember,
  asCandidate,
  isReady,
  type MemberState,
  namesOf,
  overdueAt,
} from '../plan/member-state.ts';
import { isSurplus, ownMembers } from '../plan/members.ts';
import { belongsTo } from '../plan/metadata.ts';
import { clusterBudgetName } from '../plan/names.ts';
import type { SignedManifest } from '../plan/record.ts';
import { planRollout } from '../plan/rollout.ts';
import { desiredDnsService } from '../plan/service.ts';
import { ready, reconciling, SUSPENDED } from '../plan/verdict.ts';
import { rememberBuilds } from './builds.ts';
import { ensureOrRemove } from './children.ts';
import { drainMembers } from './cluster-drain.ts';
import { ensureIdentity } from './cluster-identity.ts';
import { signRecords } from './cluster-signing.ts';
import { type Outcome, type Pass, STALLED_RETRY_MS } from './pass.ts';
import { membersOf, memberState, parseResource, statusOf } from './resources.ts';

/** Keys and signatures are not watched, so this is how long a change to one can go unnoticed. */
const RESYNC_MS = 60_000;
const DRAIN_POLL_MS = 2000;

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
  const { kube, clock, status } = pass;
  const { name, spec } = cluster;
  rememberBuilds(
    membersOf(kube, cluster).map(({ metadata }) => metadata),
    pass,
  );
  if (spec.suspend) return suspended(countMembers(sortMembers(cluster, pass), cluster, status));
  const identity = await ensureIdentity(cluster, pass);
  status.publicKey = identity.key.publicKey;

  const applied = await applyMembers(cluster, pass);
  const sorted = sortMembers(cluster, pass);
  const members = countMembers(sorted, cluster, status);
  const leaving = sorted.leaving.map(memberState);
  status.rollout = planRollout(members, leaving, status.rollout);

  const now = unixSeconds(clock.now());
  const candidates = [...members, ...leaving].map((member): Candidate => ({
    ...asCandidate(member),
    leaving: leaving.includes(member),
    overdue: overdueAt(member, spec) <= now,
  }));
  const signing = await signRecords(cluster, { ...identity, candidates, now }, pass);
  const { signed } = signing.record;

  const cacheSeconds = longestDnsTtl([...sorted.staying, ...sorted.leaving]);
  const drains = {
    spec,
    staying: members,
    signed,
    previous: status.draining ?? [],
    cacheSeconds,
    now,
  };
  const draining = await drainMembers(cluster, sorted.leaving, drains, pass);
  status.draining = draining.length > 0 ? draining : undefined;

  // Only now, so that an object that cannot be made never keeps the manifest from being renewed.
  await ensureSharedObjects(cluster, signed, pass);
  for (const result of applied) if (result.status === 'rejected') throw result.reason;

  const state = { name, members, signing, rollout: status.rollout, draining, now };
  const deadlines = [signing.renewAt, ...members.map((member) => overdueAt(member, spec))];
  const waitsForUser = signing.bootstrapProblem !== undefined || signing.requests.length > 0;
  return {
    verdict: clusterVerdict(state),
    notices: {
      AwaitingSignature: awaitedSignature(state),
      AwaitingGrant: awaitedGrants(members),
      AwaitingCertificate: awaitedCertificates(members),
    },
    nextPassMs: Math.min(
      ...deadlines.filter((time) => time > now).map((time) => (time - now) * 1000),
      draining.length > 0 ? DRAIN_POLL_MS : RESYNC_MS,
      waitsForUser ? STALLED_RETRY_MS : RESYNC_MS,
    ),
  };
}

function suspended(members: MemberState[]): Outcome {
  const unready = members.filter((member) => !isReady(member));
  const verdict =
    unready.length > 0
      ? reconciling('NodesNotReady', `Waiting for ${namesOf(unready)}`)
      : ready('Serving', 'Every node is running');
  return { verdict, notices: { Suspended: SUSPENDED }, nextPassMs: RESYNC_MS };
}

/** Puts the counts into the status, and gives the members that are to stay. */
function countMembers(
  { own, staying, absent }: Members,
  { name }: DmpCluster,
  status: ClusterStatus,
): MemberState[] {
  const members = [...staying.map(memberState), ...absent.map(absentMember)];
  status.nodes = own.length;
  status.readyNodes = members.filter(isReady).length;
  status.selector = `${CLUSTER_LABEL}=${name}`;
  status.federation = clusterFederation(members);
  return members;
}

function longestDnsTtl(members: CustomObject[]): number {
  const nodes = members.map((member) => parseResource(DMP_NODE, member));
  return Math.max(0, ...nodes.map((node) => (node.ok ? node.value.spec.dns.ttlSeconds : 0)));
}

async function ensureSharedObjects(
  cluster: DmpCluster,
  signed: SignedManifest | undefined,
  { kube, signal, status }: ClusterPass,
): Promise<void> {
  const listed = signed?.manifest.nodes ?? [];
  const name = clusterBudgetName(cluster.name);
  const desired = desiredClusterBudget(cluster, listed.length);
  await ensureOrRemove(kube.disruptionBudgets, { owner: cluster, name, desired }, signal);
  const service = await kube.services.ensure(desiredDnsService(cluster), cluster, signal);
  status.delegation = delegationRecords(cluster.spec, service, listed);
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
