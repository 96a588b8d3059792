// The steps by which a member leaves a cluster with none of its records lost.
import type { ClusterSpec, Drain } from '../../api/cluster.ts';
import {
  hasReadyPod,
  isHealthy,
  isReady,
  type MemberState,
  secondsUntilOverdue,
} from '../health/member.ts';
import { nodeId } from '../names.ts';
import { servesContent, type SignedManifest } from '../signing/cluster-state.ts';
import { isListed } from '../signing/manifest.ts';
import { type Present, secondsSince, startOfWait } from '../waits.ts';

export interface DrainInput extends Present {
  spec: Pick<ClusterSpec, 'manifest'>;
  staying: MemberState[];
  signed: SignedManifest | undefined;
  /** What the last status said. If that is lost, the wait only starts again. */
  previous: Drain[];
  /** The longest for which a resolver may keep a manifest. */
  cacheSeconds: number;
}

export function planDrain(member: MemberState, input: DrainInput): Drain {
  const { spec, previous, cacheSeconds, nowSeconds } = input;
  const { name } = member;
  const before = previous.find((drain) => drain.name === name)?.unlistedAt;
  const isOut = before !== undefined || isServedEverywhere(input);
  if (isListed(input.signed, nodeId(name)) || !isOut) return { name, phase: 'Delisting' };

  const unlistedAt = startOfWait(before, nowSeconds);
  const neverRan = member.status.caughtUp === undefined && member.status.downSince !== undefined;
  // A member that is overdue only for being behind can still be read.
  if (!hasReadyPod(member) && (neverRan || secondsUntilOverdue(member, spec, input) <= 0)) {
    return { name, phase: 'Abandoning', unlistedAt };
  }
  // Times are whole seconds, so one more makes sure of the whole wait.
  const cached = secondsSince(unlistedAt, input) <= cacheSeconds;
  return { name, phase: cached ? 'WaitingForCaches' : 'Confirming', unlistedAt };
}

function isServedEverywhere({ staying, signed }: DrainInput): boolean {
  const serves = ({ status }: MemberState): boolean =>
    !signed || servesContent(signed, status.manifestSeq);
  const isUp = (member: MemberState): boolean => isReady(member) || hasReadyPod(member);
  return staying.some(isHealthy) && staying.filter(isUp).every(serves);
}

/** The members that must hold a leaving member's records: all that are listed, or could be. */
export function witnessesOf({ staying, signed }: Pick<DrainInput, 'staying' | 'signed'>): string[] {
  return staying
    .filter((member) => isHealthy(member) || isListed(signed, nodeId(member.name)))
    .map(({ name }) => name);
}

/** Positions are `<epoch>:<count>`. A cursor from another epoch refers to a store that is gone. */
export function hasRead(cursor: string | undefined, head: string): boolean {
  const [epoch, count] = head.split(':');
  const [cursorEpoch, cursorCount] = cursor?.split(':') ?? [];
  return cursorEpoch === epoch && Number(cursorCount) >= Number(count);
}
