// Simulated time. Events fire one at a time, and each runs to its end before the next.
import { setImmediate } from 'node:timers/promises';
import type { Clock } from '../../runtime/clock.ts';
import { START_MS } from '../support/clock.ts';

interface Timer {
  at: number;
  fire?: () => void;
}

/** What Node reports while code is waiting for anything but a timer or a pipe. */
const BUSY = /^(Immediate|FSReq|CloseReq)/;

export class Timeline {
  elapsedMs = 0;
  /** The next is last. */
  readonly #timers: Timer[] = [];

  /** The true date. */
  get date() {
    return START_MS + this.elapsedMs;
  }

  sleep(ms: number, signal?: AbortSignal) {
    return new Promise<void>((resolve) => {
      if (signal?.aborted) return resolve();
      const fire = () => {
        timer.fire = undefined;
        signal?.removeEventListener('abort', fire);
        resolve();
      };
      const timer: Timer = { at: this.elapsedMs + Math.max(Math.ceil(ms), 0), fire };
      signal?.addEventListener('abort', fire);
      const index = this.#timers.findLastIndex(({ at }) => at > timer.at);
      this.#timers.splice(index + 1, 0, timer);
    });
  }

  async advance(ms: number) {
    const end = this.elapsedMs + ms;
    await settle();
    while (this.#timers.at(-1)?.at <= end) {
      const { at, fire } = this.#timers.pop();
      if (!fire) continue;
      this.elapsedMs = at;
      fire();
      await settle();
    }
    this.elapsedMs = end;
  }
}

/** One machine's clock, whose date can be wrong. */
export class MachineClock implements Clock {
  errorMs = 0;

  constructor(readonly timeline: Timeline) {}

  now() {
    return this.timeline.date + this.errorMs;
  }

  monotonicNow() {
    return this.timeline.elapsedMs;
  }

  sleep(ms: number, signal: AbortSignal) {
    return this.timeline.sleep(ms, signal);
  }
}

export async function settle() {
  do await setImmediate();
  while (process.getActiveResourcesInfo().some((resource) => BUSY.test(resource)));
}
