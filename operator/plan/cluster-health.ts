import { findCondition } from '../api/conditions.ts';
import type { NodeStatus } from '../api/node.ts';
import { servesBootstrap } from './bootstrap.ts';
import { type Candidate, heldSeqOf, isListed } from './manifest.ts';
import { nodeId } from './names.ts';
import type { SignedManifest } from './record.ts';
import { servesContent } from './renewal.ts';
import type { SigningPlan } from './signing.ts';
import { ready, reconciling, stalled, type Verdict } from './verdict.ts';

export interface MemberState {
  name: string;
  generation: number;
  status: NodeStatus;
}

/** A member that is about to be made again is waited for, and stays listed. */
export function absentMember(name: string): MemberState {
  return { name, generation: 0, status: { observedGeneration: -1 } };
}

export function isReady({ generation, status }: MemberState): boolean {
  const condition = findCondition(status, 'Ready');
  return condition?.status === 'True' && condition.observedGeneration === generation;
}

export function asCandidate(member: MemberState): Candidate {
  const { endpoints, caughtUp = false } = member.status;
  const listable = isReady(member) && caughtUp;
  return { id: nodeId(member.name), endpoints, listable, heldSeq: heldSeqOf(member.status) };
}

/** A member goes only when no manifest that its siblings serve still sends clients to it. */
export function mayRemove(
  leaving: string,
  staying: MemberState[],
  signed: SignedManifest | undefined,
): boolean {
  if (!signed) return true;
  if (isListed(signed, nodeId(leaving))) return false;
  return staying.filter(isReady).every(({ status }) => servesContent(signed, status.manifestSeq));
}

export function clusterVerdict(
  members: MemberState[],
  leaving: string[],
  { record, manifestProblem, bootstrapProblem }: Omit<SigningPlan, 'renewAt'>,
): Verdict {
  const { signed, bootstrap } = record;
  const problem = manifestProblem ?? bootstrapProblem;
  if (problem) return stalled(problem.reason, problem.message);
  const fault = members.map(memberFault).find((verdict) => verdict !== undefined);
  if (fault) return fault;

  const unready = members.filter((member) => !isReady(member));
  if (unready.length > 0) return reconciling('NodesNotReady', `Waiting for ${names(unready)}`);

  const unlisted = members.filter(({ name }) => !isListed(signed, nodeId(name)));
  if (!signed || unlisted.length > 0) {
    return reconciling('CatchingUp', `Waiting for ${names(unlisted)} to catch up`);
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
    return reconciling('Publishing', `Waiting for ${names(behind)} to serve the new manifest`);
  }
  const lacking = members.filter(({ status }) => !servesBootstrap(bootstrap, status.bootstrap));
  if (lacking.length > 0) {
    return reconciling(
      'Publishing',
      `Waiting for ${names(lacking)} to serve the bootstrap records`,
    );
  }
  if (leaving.length > 0) return reconciling('ScalingDown', `Removing ${leaving.join(', ')}`);
  return ready('Serving', 'Every node is listed and serves the manifest');
}

function memberFault({ name, generation, status }: MemberState): Verdict | undefined {
  const condition = findCondition(status, 'Stalled');
  if (condition?.observedGeneration !== generation) return undefined;
  return stalled('NodeStalled', `${name}: ${condition.message}`);
}

function names(members: MemberState[]): string {
  return members.map(({ name }) => name).join(', ');
}
