// A rolling update: chooses the member whose pods may be replaced next. A broken member does not
// wait for its turn, since it has nothing to lose.
import type { Rollout } from '../../api/cluster.ts';
import { findCondition } from '../../api/conditions.ts';
import { hasReadyPod, isHealthy, type MemberState } from '../health/member.ts';

/** One member at a time, and none while an updated member has yet to catch up. */
export function planRollout(
  staying: MemberState[],
  leaving: MemberState[],
  previous: Rollout | undefined,
): Rollout | undefined {
  const pending = staying.filter(({ status }) => status.updatePending === true);
  if (pending.length === 0) return undefined;

  const unhealthy = [...staying, ...leaving].filter((member) => !isHealthy(member));
  // An unhealthy member does not halt the rollout if its pods still serve and are not yet updated.
  // The update may be just what it needs to catch up, such as a larger store.
  const isUntouched = (member: MemberState): boolean =>
    pending.includes(member) &&
    member.status.observedGeneration === member.generation &&
    (member.status.downSince === undefined || hasReadyPod(member));
  const waiting = (unhealthy.length > 0 ? unhealthy : pending).filter(mayChange);
  // A member may be using its turn right now, so the turn never passes straight to another member.
  const holder = pending.find(({ name }) => name === previous?.next);
  const first = holder ? waiting.find((member) => member === holder) : waiting[0];
  const next = unhealthy.every(isUntouched) ? first : undefined;
  return { pending: pending.map(({ name }) => name), next: next?.name };
}

function mayChange({ status }: MemberState): boolean {
  return findCondition(status, 'Suspended') === undefined && status.updateBlocked !== true;
}
