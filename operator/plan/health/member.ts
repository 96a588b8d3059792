// A member's health, as its cluster sees it.
import { parseDuration } from '../../../protocol/time.ts';
import type { ClusterSpec } from '../../api/cluster.ts';
import { findCondition } from '../../api/conditions.ts';
import type { NodeStatus } from '../../api/node-status.ts';
import { nodeId } from '../names.ts';
import { type Candidate, heldSeqOf } from '../signing/manifest.ts';
import { type Present, secondsSince } from '../waits.ts';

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

/** Clients reach a member with a ready pod, even while its reconcile fails. */
export function hasReadyPod({ status }: Pick<MemberState, 'status'>): boolean {
  return (status.readyReplicas ?? 0) > 0;
}

/** A member that is stalled on something beside its pods, such as a route, is healthy too. */
export function isHealthy(member: MemberState): boolean {
  const { generation, status } = member;
  const isAvailable = status.available === true && status.observedGeneration === generation;
  return (isReady(member) || isAvailable) && status.caughtUp === true;
}

/** Until the member has been down for `delistAfter`. Infinity while it is up. */
export function secondsUntilOverdue(
  { status }: MemberState,
  spec: Pick<ClusterSpec, 'manifest'>,
  present: Present,
): number {
  if (status.downSince === undefined) return Infinity;
  return (parseDuration(spec.manifest.delistAfter) ?? 0) - secondsSince(status.downSince, present);
}

export function asCandidate(member: MemberState): Candidate {
  const { name, status } = member;
  const listable = isHealthy(member);
  return { id: nodeId(name), endpoints: status.endpoints, listable, heldSeq: heldSeqOf(status) };
}

export function namesOf(members: { name: string }[]): string {
  return members.map(({ name }) => name).join(', ');
}
