import { formatTime } from '../../protocol/time.ts';
import type { Condition, ConditionType } from '../api/conditions.ts';
import type { Finding, Verdict } from './verdict.ts';

export interface Judgement {
  verdict: Verdict;
  gossipWarning?: Finding;
}

export interface Announcement extends Finding {
  type: 'Normal' | 'Warning';
}

export function nextConditions(
  previous: Condition[],
  { verdict, gossipWarning }: Judgement,
  observedGeneration: number,
  now: number,
): Condition[] {
  const condition = (
    type: ConditionType,
    holds: boolean,
    { reason, message }: Finding,
  ): Condition => {
    const status = holds ? 'True' : 'False';
    // A time that moved on every pass would be a write, and the write would start the next pass.
    const same = previous.find((old) => old.type === type && old.status === status);
    const lastTransitionTime = same?.lastTransitionTime ?? formatTime(now);
    return { type, status, reason, message, observedGeneration, lastTransitionTime };
  };

  const conditions = [condition('Ready', verdict.state === 'ready', verdict)];
  if (verdict.state === 'reconciling') conditions.push(condition('Reconciling', true, verdict));
  if (verdict.state === 'stalled') conditions.push(condition('Stalled', true, verdict));
  if (gossipWarning) conditions.push(condition('GossipLimited', true, gossipWarning));
  return conditions;
}

/** The events that a change of conditions deserves: one for each that is newly true, or has a new reason. */
export function announcements(previous: Condition[], next: Condition[]): Announcement[] {
  const isNew = ({ type, reason }: Condition): boolean =>
    !previous.some((old) => old.type === type && old.reason === reason);
  return next
    .filter((condition) => condition.status === 'True' && isNew(condition))
    .map(({ type, reason, message }) => ({
      type: type === 'Ready' || type === 'Reconciling' ? 'Normal' : 'Warning',
      reason,
      message,
    }));
}
