import { HOUR } from '../../protocol/time.ts';
import type { Clock } from '../../runtime/clock.ts';

/** How long a step forwards must last before it is believed. */
export const PROBATION_MS = HOUR * 1000;
/** A smaller change is drift or a correction, and is believed at once. */
const TOLERANCE_MS = 5000;

/**
 * The wall clock, for decisions that cannot be undone. When the date leaps ahead, this clock goes
 * on at its old pace until the leap has lasted for a while. It is never ahead of the wall clock.
 */
export class SteadyClock {
  readonly #clock: Clock;
  /** Offsets are the wall clock's reading less the monotonic clock's. */
  #trustedOffset: number;
  #doubted?: { offset: number; since: number };

  /** `trustedDate` is a date that is known to have come. */
  constructor(clock: Clock, trustedDate = clock.now()) {
    this.#clock = clock;
    this.#trustedOffset = trustedDate - clock.monotonicNow();
  }

  now(): number {
    const [date, elapsed] = [this.#clock.now(), this.#clock.monotonicNow()];
    const offset = date - elapsed;
    if (offset > this.#trustedOffset + TOLERANCE_MS) {
      if (!this.#doubted || offset > this.#doubted.offset + TOLERANCE_MS) {
        this.#doubted = { offset, since: elapsed };
      }
      const isOnProbation = elapsed - this.#doubted.since < PROBATION_MS;
      if (isOnProbation) return Math.floor(elapsed + this.#trustedOffset);
    }
    this.#trustedOffset = offset;
    this.#doubted = undefined;
    return date;
  }
}
