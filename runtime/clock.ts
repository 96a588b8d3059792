export interface Clock {
  /** The wall clock, in Unix milliseconds. It may be stepped, so it is for dates alone. */
  now(): number;
  /** Milliseconds that only ever rise, for waits, deadlines and ages. Valid in this process only. */
  monotonicNow(): number;
  /** Goes by the monotonic clock. Resolves early, without throwing, once the signal is aborted. */
  sleep(ms: number, signal: AbortSignal): Promise<void>;
}

// A longer delay overflows Node's timers, which then fire at once.
const MAX_TIMER_MS = 2 ** 31 - 1;

export const systemClock: Clock = {
  now: () => Date.now(),
  monotonicNow: () => performance.now(),
  sleep: (ms, signal) =>
    new Promise((resolve) => {
      if (signal.aborted) return resolve();
      // For a negative delay, Node 24 prints a warning into the log.
      const timer = setTimeout(wake, Math.min(Math.max(ms, 0), MAX_TIMER_MS));
      signal.addEventListener('abort', wake);

      function wake(): void {
        clearTimeout(timer);
        signal.removeEventListener('abort', wake);
        resolve();
      }
    }),
};
