// Capped exponential back-off. Every retry in the product waits by `backoffMs`.
import type { Clock } from './clock.ts';

export interface BackoffPolicy {
  /** The wait after the first failure. It doubles with each further failure in a row. */
  firstMs: number;
  maxMs?: number;
}

export function backoffMs(failures: number, { firstMs, maxMs = Infinity }: BackoffPolicy): number {
  return Math.min(firstMs * 2 ** (failures - 1), maxMs);
}

/** Between four fifths of the time and all of it, so that timers set together drift apart. */
export function jittered(ms: number, random = Math.random): number {
  return Math.round(ms * (1 - random() / 5));
}

/** Back-off for a loop that polls: the first attempt is due at once, and the second after 1 s. */
export class RetryTimer {
  readonly #clock: Clock;
  #triedAt = -Infinity;
  #attempts = 0;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  isDue(maxMs: number): boolean {
    const waitedMs = this.#clock.monotonicNow() - this.#triedAt;
    return waitedMs >= backoffMs(this.#attempts, { firstMs: 1000, maxMs });
  }

  tried(): void {
    this.#triedAt = this.#clock.monotonicNow();
    this.#attempts++;
  }

  /** Makes the next wait the longest. */
  settle(): void {
    this.#attempts = Infinity;
  }

  reset(): void {
    this.#attempts = 0;
  }
}
