import { formatTime } from '../../protocol/time.ts';
import type { Drain, Rollout } from '../api/cluster.ts';
import { findCondition } from '../api/conditions.ts';
import { servesBootstrap } from './bootstrap.ts';
import { heldSeqOf, isListed } from './manifest.ts';
import { isReady, type MemberState, namesOf } from './member-state.ts';
import { nodeId, signaturesName } from './names.ts';
import type { ClusterRecord } from './record.ts';
import { servesContent } from './renewal.ts';
import type { SigningPlan } from './signing.ts';
import { type Finding, ready, reconciling, stalled, type Verdict } from './verdict.ts';

export interface ClusterState {
  name: string;
  members: MemberState[];
  signing: Omit<SigningPlan, 'renewAt'>;
  rollout?: Rollout;
  draining?: Drain[];
  now: number;
}

const DRAIN_STEPS: Record<Drain['phase'], string> = {
  Delisting: 'waits for the others to serve a manifest without it',
  WaitingForCaches: 'waits for DNS caches to forget it',
  Confirming: 'waits for the others to hold its records',
  Abandoning: 'is down, and goes undrained',
};

export function clusterVerdict(state: ClusterState): Verdict {
  const { members, signing, rollout, draining = [] } = state;
  const problem = signing.manifestProblem ?? signing.bootstrapProblem;
  if (problem) return stalled(problem.reason, problem.message);
  const fault = members.map((member) => memberFault(member, rollout)).find(Boolean);
  if (fault) return fault;
  const awaited = awaitedSignature(state);
  if (awaited && awaited.reason !== 'Expiring') {
    return stalled('AwaitingSignature', awaited.message);
  }

  if (rollout) {
    const message = `Replacing pods one member at a time; still to come: ${rollout.pending.join(', ')}`;
    return reconciling('RollingOut', message);
  }
  const unready = members.filter((member) => !isReady(member));
  if (unready.length > 0) return reconciling('NodesNotReady', `Waiting for ${namesOf(unready)}`);
  const unpublished = publishingVerdict(members, signing.record);
  if (unpublished) return unpublished;

  const steps = draining.map(({ name, phase }) => `${name} ${DRAIN_STEPS[phase]}`);
  if (steps.length > 0) return reconciling('ScalingDown', steps.join('; '));
  return ready('Serving', 'Every node is listed and serves the manifest');
}

/** What a key that is kept offline has yet to sign, and how urgently. */
export function awaitedSignature({ name, signing, now }: ClusterState): Finding | undefined {
  const { requests, refusals, record } = signing;
  if (requests.length === 0) return undefined;
  const expiries = [record.signed?.manifest, ...record.bootstrap.map((one) => one.record)];
  const expiry = Math.min(...expiries.map((signed) => signed?.exp ?? Infinity));
  const changed = requests.some(({ reason }) => reason === 'Changed');
  const urgency = expiry < now ? 'Expired' : 'Expiring';

  const what = requests.map(({ type, name }) => `the ${type.toLowerCase()} record of ${name}`);
  const parts = [
    `Sign ${what.join(' and ')}${changed ? '' : ` by ${formatTime(expiry)}`}`,
    `run dmp manifest sign --from on this resource, and apply the ConfigMap ${signaturesName(name)} that it prints`,
    ...refusals.slice(0, 3).map((refusal) => `not taken: ${refusal}`),
  ];
  return { reason: changed ? 'Changed' : urgency, message: parts.join('; ') };
}

function publishingVerdict(
  members: MemberState[],
  { signed, bootstrap }: ClusterRecord,
): Verdict | undefined {
  const unlisted = members.filter(({ name }) => !isListed(signed, nodeId(name)));
  if (!signed || unlisted.length > 0) {
    return reconciling('CatchingUp', `Waiting for ${namesOf(unlisted)} to catch up`);
  }

  const behind = members.filter(({ status }) => !servesContent(signed, status.manifestSeq));
  // One that is ahead of us even now holds a manifest that cannot be outbid.
  const ahead = members.filter(({ status }) => heldSeqOf(status) > signed.manifest.seq);
  const refusing = [...behind, ...ahead].find(({ status }) => status.manifestRefusal !== undefined);
  if (refusing) {
    const why = refusing.status.manifestRefusal ?? '';
    return stalled('ManifestRefused', `${refusing.name} refuses the manifest: ${why}`);
  }
  if (behind.length > 0) {
    return reconciling('Publishing', `Waiting for ${namesOf(behind)} to serve the new manifest`);
  }
  const lacking = members.filter(({ status }) => !servesBootstrap(bootstrap, status.bootstrap));
  if (lacking.length === 0) return undefined;
  return reconciling(
    'Publishing',
    `Waiting for ${namesOf(lacking)} to serve the bootstrap records`,
  );
}

function memberFault(
  { name, generation, status }: MemberState,
  rollout: Rollout | undefined,
): Verdict | undefined {
  const condition = findCondition(status, 'Stalled');
  if (condition?.observedGeneration !== generation) return undefined;
  if (!rollout) return stalled('NodeStalled', `${name}: ${condition.message}`);
  return stalled(
    'RolloutHalted',
    `The others keep their pods until ${name} is mended: ${condition.message}`,
  );
}
