import { unixSeconds } from '../../protocol/time.ts';
import type { ClusterStatus } from '../api/cluster.ts';
import { CLUSTER_LABEL } from '../api/group.ts';
import { DMP_NODE } from '../api/kinds.ts';
import type { DmpCluster } from '../api/resource.ts';
import type { CustomObject } from '../kube/types.ts';
import { bootstrapSecrets } from '../plan/bootstrap.ts';
import {
  absentMember,
  asCandidate,
  clusterVerdict,
  isReady,
  mayRemove,
} from '../plan/cluster-health.ts';
import { desiredNodes } from '../plan/cluster-objects.ts';
import { signedStatus, signingAnnouncements } from '../plan/cluster-status.ts';
import { chooseImage } from '../plan/image.ts';
import { isSurplus, ownMembers } from '../plan/members.ts';
import { belongsTo } from '../plan/metadata.ts';
import type { SecretData } from '../plan/secrets.ts';
import { planSigning } from '../plan/signing.ts';
import { ensureIdentity, updateRecord } from './cluster-identity.ts';
import { type Outcome, type Pass, STALLED_RETRY_MS } from './pass.ts';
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

  const secrets = await readBootstrapSecrets(cluster, pass);
  const now = unixSeconds(clock.now());
  const candidates = states.map(asCandidate);
  const plan = planSigning({ spec: cluster.spec, key, secrets, record, candidates, now });
  if (plan.record !== record) {
    await updateRecord(cluster, { ...record, ...plan.record }, pass);
    for (const announcement of signingAnnouncements(record, plan.record)) {
      await kube.events.record(cluster, announcement, signal);
    }
  }
  Object.assign(status, signedStatus(plan.record));

  const { signed } = plan.record;
  for (const node of leaving) {
    if (mayRemove(node.metadata.name, states, signed)) await kube.nodes.client.delete(node, signal);
  }

  // Only now, so that a member that cannot be made never keeps the manifest from being renewed.
  for (const result of applied) if (result.status === 'rejected') throw result.reason;

  const leavingNames = leaving.map(({ metadata }) => metadata.name);
  const resyncMs = plan.bootstrapProblem ? STALLED_RETRY_MS : RESYNC_MS;
  return {
    verdict: clusterVerdict(states, leavingNames, plan),
    nextPassMs: Math.min((plan.renewAt - now) * 1000, resyncMs),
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

async function readBootstrapSecrets(
  { namespace, spec }: DmpCluster,
  { kube, signal }: ClusterPass,
): Promise<Map<string, SecretData | undefined>> {
  const secrets = new Map<string, SecretData | undefined>();
  for (const name of bootstrapSecrets(spec)) {
    secrets.set(name, await kube.secrets.read({ namespace, name }, signal));
  }
  return secrets;
}
