import { setImmediate } from 'node:timers/promises';
import { type Clock, systemClock } from '../../runtime/clock.ts';

export const START_MS = Date.UTC(2026, 0, 1);

/** A clock that moves only when a test moves it. */
export class FakeClock implements Clock {
  /** The monotonic time. */
  #now = 0;
  #dateAtZero: number;
  readonly #sleepers = new Set<{ until: number; wake: () => void }>();

  constructor(now = START_MS) {
    this.#dateAtZero = now;
  }

  now() {
    return this.#dateAtZero + this.#now;
  }

  monotonicNow() {
    return this.#now;
  }

  /** Moves the date either way, as NTP may. No time passes. */
  shiftDate(ms: number) {
    this.#dateAtZero += ms;
  }

  sleep(ms: number, signal: AbortSignal) {
    return new Promise<void>((resolve) => {
      if (signal.aborted) return resolve();
      const wake = () => {
        this.#sleepers.delete(sleeper);
        signal.removeEventListener('abort', wake);
        resolve();
      };
      const sleeper = { until: this.#now + ms, wake };
      this.#sleepers.add(sleeper);
      signal.addEventListener('abort', wake);
    });
  }

  /** Moves at once, as for a machine that was suspended, and wakes all who are then overdue. */
  leap(ms: number) {
    this.#now += ms;
    for (const { until, wake } of [...this.#sleepers]) if (until <= this.#now) wake();
  }

  /** Wakes the sleepers in order, and lets each run on before time moves again. */
  async advance(ms: number) {
    const end = this.#now + ms;
    for (;;) {
      await setImmediate();
      const [next] = [...this.#sleepers].sort((a, b) => a.until - b.until);
      if (!next || next.until > end) break;
      this.#now = Math.max(this.#now, next.until);
      next.wake();
    }
    this.#now = end;
  }
}

/** The system's clock, which a test can also push ahead. */
export class SkippingClock implements Clock {
  #offsetMs = 0;
  #skippedMs = 0;
  /** `dueAt` is in the time of `performance.now()`. */
  readonly #sleepers = new Set<{ dueAt: number; interrupt: () => void }>();

  now() {
    return Date.now() + this.#offsetMs;
  }

  monotonicNow() {
    return performance.now() + this.#skippedMs;
  }

  async sleep(ms: number, signal: AbortSignal) {
    let timer: AbortController;
    const sleeper = { dueAt: performance.now() + ms, interrupt: () => timer.abort() };
    this.#sleepers.add(sleeper);
    signal.addEventListener('abort', sleeper.interrupt);
    while (!signal.aborted) {
      timer = new AbortController();
      await systemClock.sleep(sleeper.dueAt - performance.now(), timer.signal);
      if (!timer.signal.aborted || sleeper.dueAt <= performance.now()) break;
    }
    signal.removeEventListener('abort', sleeper.interrupt);
    this.#sleepers.delete(sleeper);
  }

  /** Lets time pass: the date moves, and every sleep is that much shorter. */
  skip(ms: number) {
    this.shiftDate(ms);
    this.#skippedMs += ms;
    for (const sleeper of this.#sleepers) {
      sleeper.dueAt -= ms;
      sleeper.interrupt();
    }
  }

  /** Moves the date either way, as NTP may. No sleep is shortened. */
  shiftDate(ms: number) {
    this.#offsetMs += ms;
  }

  /** Ends the sleeps that have at most `ms` left. The date stays, so repeating this causes no drift. */
  wakeWithin(ms: number) {
    for (const sleeper of this.#sleepers) {
      if (sleeper.dueAt > performance.now() + ms) continue;
      sleeper.dueAt = 0;
      sleeper.interrupt();
    }
  }
}
