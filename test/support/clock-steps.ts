export const HOUR_MS = 3_600_000;
export const YEAR_MS = 365 * 24 * HOUR_MS;

export const STEPS_AHEAD = [
  { step: '25 hours ahead', stepMs: 25 * HOUR_MS },
  { step: 'a year ahead', stepMs: YEAR_MS },
];

/** Steps of the wall clock, for `describe.each` and `it.each`. */
export const STEPS = [
  ...STEPS_AHEAD,
  { step: 'an hour back', stepMs: -HOUR_MS },
  { step: 'a year back', stepMs: -YEAR_MS },
];
