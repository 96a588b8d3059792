import { formatTime } from '../../protocol/time.ts';
import {
  type Condition,
  type ConditionType,
  NOTICE_TYPES,
  type NoticeType,
} from '../api/conditions.ts';
import type { Finding, Verdict } from './verdict.ts';

const ROUTINE: string[] = ['Ready', 'Reconciling', 'Suspended'] satisfies ConditionType[];

export interface Judgement {
  verdict: Verdict;
  notices?: Partial<Record<NoticeType, Finding>>;
}

export interface Announcement extends Finding {
  type: 'Normal' | 'Warning';
}

export function nextConditions(
  previous: Condition[],
  { verdict, notices = {} }: Judgement,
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
  for (const type of NOTICE_TYPES) {
    const notice = notices[type];
    if (notice) conditions.push(condition(type, true, notice));
  }
  return conditions;
}

/** The events that a change of conditions deserves: one for each that is newly true, or has a new reason. */
export function announcements(previous: Condition[], next: Condition[]): Announcement[] {
  const isNew = ({ type, reason }: Condition): boolean =>
    !previous.some((old) => old.type === type && old.reason === reason);
  return next
    .filter((condition) => condition.status === 'True' && isNew(condition))
    .map(({ type, reason, message }) => ({
      type: ROUTINE.includes(type) ? 'Normal' : 'Warning',
      reason,
      message,
    }));
}
