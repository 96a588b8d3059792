import type { Clock } from './clock.ts';

/** The two clocks are not read at the same instant, and that must not make a date waver. */
const JITTER_MS = 100;
/** A smaller correction is routine, and harms nothing that is dated. */
const STEP_MS = 10_000;

/**
 * The offset of the wall clock from the monotonic clock. It converts monotonic times to the dates
 * that are shown, stored or sent to another process, and back. It also notices steps.
 */
export class ClockOffset {
  readonly #clock: Clock;
  #offsetMs: number;
  #steppedAt = -Infinity;

  constructor(clock: Clock) {
    this.#clock = clock;
    this.#offsetMs = this.#measure();
  }

  /** The monotonic time at which the last step of the wall clock was noticed, or -Infinity. */
  get steppedAt(): number {
    this.#update();
    return this.#steppedAt;
  }

  /** For how long the wall clock has run without a step. Infinity if it has never been stepped. */
  get steadySeconds(): number {
    const { steppedAt } = this;
    return (this.#clock.monotonicNow() - steppedAt) / 1000;
  }

  /** In whole Unix milliseconds, by the wall clock as it is set now. */
  toDate(monotonicMs: number): number {
    this.#update();
    return Math.round(monotonicMs) + this.#offsetMs;
  }

  toMonotonic(dateMs: number): number {
    this.#update();
    return dateMs - this.#offsetMs;
  }

  /** For the date of something that has happened. A date in the future counts as now. */
  pastToMonotonic(dateMs: number): number {
    return Math.min(this.toMonotonic(dateMs), this.#clock.monotonicNow());
  }

  #update(): void {
    const measuredMs = this.#measure();
    const changeMs = Math.abs(measuredMs - this.#offsetMs);
    if (changeMs > JITTER_MS) this.#offsetMs = measuredMs;
    if (changeMs > STEP_MS) this.#steppedAt = this.#clock.monotonicNow();
  }

  #measure(): number {
    return Math.round(this.#clock.now() - this.#clock.monotonicNow());
  }
}
