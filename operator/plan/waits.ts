// Waits that start at a date in a status, so that they outlast the process that began them.
import { formatTime } from '../../protocol/time.ts';

export interface Present {
  nowSeconds: number;
  /** For how long the controller's wall clock has run without a step. */
  steadySeconds: number;
}

/** A step of the wall clock starts the wait again, so that it cannot end the wait early. */
export function secondsSince(start: string, { nowSeconds, steadySeconds }: Present): number {
  return Math.min(nowSeconds - Date.parse(start) / 1000, steadySeconds);
}

/** Keeps the recorded start of a wait, unless a clock that ran ahead put it in the future. */
export function startOfWait(recorded: string | undefined, nowSeconds: number): string {
  const isPast = recorded !== undefined && Date.parse(recorded) / 1000 <= nowSeconds;
  return isPast ? recorded : formatTime(nowSeconds);
}
