import type { Clock } from '../../../protocol/clock.ts';

const FIRST_WAIT_MS = 1000;

/** When to try something again: at once, after a second, and then after twice as long each time. */
export class Backoff {
  readonly #clock: Clock;
  #triedAt = -Infinity;
  #tries = 0;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  isDue(longestMs: number): boolean {
    const waited = this.#clock.now() - this.#triedAt;
    // A clock that was set back must not hold things up.
    return waited < 0 || waited >= Math.min(FIRST_WAIT_MS * 2 ** (this.#tries - 1), longestMs);
  }

  tried(): void {
    this.#triedAt = this.#clock.now();
    this.#tries++;
  }

  /** The next wait is the longest. */
  settle(): void {
    this.#tries = Infinity;
  }

  reset(): void {
    this.#tries = 0;
  }
}
