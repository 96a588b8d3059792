import { hash } from 'node:crypto';

/** For fast-check: the same cases on every run. */
export const SEEDED = { seed: 20_260_101, numRuns: 200 };

/** A stand-in for `Math.random` that gives the same numbers for the same seed. */
export function seededRandom(seed: string) {
  let count = 0;
  return () => parseInt(hash('sha256', `${seed} ${count++}`).slice(0, 8), 16) / 2 ** 32;
}

export type Random = () => number;

export function pick<T>(items: T[], random: Random) {
  return items[Math.floor(random() * items.length)];
}
