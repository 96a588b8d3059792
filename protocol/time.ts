// Records carry Unix seconds. Clocks and timers count milliseconds, and their names say so.
export const MINUTE = 60;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

/** How far another machine's clock may differ from ours. */
export const CLOCK_SKEW_SECONDS = 5 * MINUTE;

/** Whether a time is further ahead than skew explains, so that one of two clocks was wrong. */
export function isPostdated(seconds: number, nowSeconds: number): boolean {
  return seconds > nowSeconds + CLOCK_SKEW_SECONDS;
}

export function unixSeconds(ms: number): number {
  return Math.floor(ms / 1000);
}

/** The last second that RFC 3339 can write. A signed record may name a later time. */
export const LAST_TIME = 253_402_300_799;

/** RFC 3339 without fractions, as Kubernetes writes times. */
export function formatTime(seconds: number): string {
  return new Date(Math.min(seconds, LAST_TIME) * 1000).toISOString().replace(/\.\d+Z$/, 'Z');
}

export function formatAge(seconds: number): string {
  if (seconds < 2 * MINUTE) return `${Math.max(seconds, 0)}s ago`;
  if (seconds < 2 * HOUR) return `${Math.floor(seconds / MINUTE)}m ago`;
  if (seconds < 2 * DAY) return `${Math.floor(seconds / HOUR)}h ago`;
  return `${Math.floor(seconds / DAY)}d ago`;
}

/**
 * The part of Go's duration syntax that CEL reads too, bounded so that it cannot overflow there.
 */
export const DURATION = /^([0-9]{1,6}h)?([0-9]{1,7}m)?([0-9]{1,9}s)?$/;

/** The seconds in a duration such as `168h` or `1h30m`. */
export function parseDuration(text: string): number | undefined {
  const match = DURATION.exec(text);
  if (!match || text === '') return undefined;
  const [, hours = '0', minutes = '0', seconds = '0'] = match;
  return parseInt(hours) * HOUR + parseInt(minutes) * MINUTE + parseInt(seconds);
}

export function formatTimeMs(ms: number): string {
  return formatTime(unixSeconds(ms));
}
