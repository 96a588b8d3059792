import type { Logger } from 'pino';
import type { Clock } from '../../protocol/clock.ts';
import { messageOf } from '../../protocol/parsed.ts';
import { CONFLICT, hasStatus, NamespaceTerminating } from './errors.ts';
import { backoffMs, withDeadline } from './timing.ts';
import { formatKey, type ObjectKey } from './types.ts';

export const CONCURRENCY = 8;
export const PASS_DEADLINE_MS = 30_000;
const FIRST_RETRY_MS = 250;
const LAST_RETRY_MS = 60_000;

/**
 * Gets a name, never an event, and makes the world match what is wanted now. It returns the
 * milliseconds until its next pass, or nothing if only a change calls for one. If it throws, it is
 * tried again with back-off.
 */
export type Reconciler = (key: ObjectKey, signal: AbortSignal) => Promise<number | undefined>;

export interface QueueParts {
  reconcile: Reconciler;
  clock: Clock;
  log: Logger;
  onPass: (result: 'success' | 'error', seconds: number) => void;
}

export interface QueueLoad {
  waiting: number;
  running: number;
  /** Keys whose last pass failed. */
  failing: number;
}

/** Merges requests for one key, and never runs two passes for it at once. */
export class WorkQueue {
  readonly #parts: QueueParts;
  readonly #waiting = new Map<string, ObjectKey>();
  readonly #running = new Map<string, Promise<void>>();
  readonly #timers = new Map<string, AbortController>();
  readonly #failures = new Map<string, number>();
  #signal: AbortSignal | undefined;

  constructor(parts: QueueParts) {
    this.#parts = parts;
  }

  get load(): QueueLoad {
    // A standby collects keys, but is not behind on them.
    const waiting = this.#signal ? this.#waiting.size : 0;
    return { waiting, running: this.#running.size, failing: this.#failures.size };
  }

  add(key: ObjectKey): void {
    this.#waiting.set(formatKey(key), key);
    // Later, so that a cache has finished changing before a pass reads it.
    queueMicrotask(() => this.#startPasses());
  }

  /** Keys that were added earlier wait for this. It ends once aborted, with no pass running. */
  async run(signal: AbortSignal): Promise<void> {
    if (signal.aborted) return;
    this.#signal = signal;
    this.#startPasses();
    await new Promise((resolve) => signal.addEventListener('abort', resolve, { once: true }));
    await Promise.all(this.#running.values());
    for (const timer of this.#timers.values()) timer.abort();
  }

  #startPasses(): void {
    const signal = this.#signal;
    if (!signal || signal.aborted) return;
    for (const [id, key] of this.#waiting) {
      if (this.#running.size >= CONCURRENCY) return;
      if (this.#running.has(id)) continue;
      this.#waiting.delete(id);
      this.#timers.get(id)?.abort();
      this.#timers.delete(id);
      const pass = this.#pass(key, signal).then((nextMs) => {
        this.#running.delete(id);
        if (nextMs !== undefined) this.#addAfter(key, nextMs);
        this.#startPasses();
      });
      this.#running.set(id, pass);
    }
  }

  async #pass(key: ObjectKey, signal: AbortSignal): Promise<number | undefined> {
    const { reconcile, clock, log, onPass } = this.#parts;
    const id = formatKey(key);
    const startedAt = clock.now();
    try {
      const nextMs = await withDeadline(clock, PASS_DEADLINE_MS, signal, (deadline) =>
        reconcile(key, deadline),
      );
      this.#failures.delete(id);
      onPass('success', (clock.now() - startedAt) / 1000);
      return nextMs;
    } catch (error) {
      if (signal.aborted || error instanceof NamespaceTerminating) {
        this.#failures.delete(id);
        return undefined;
      }
      const failures = (this.#failures.get(id) ?? 0) + 1;
      this.#failures.set(id, failures);
      onPass('error', (clock.now() - startedAt) / 1000);
      // A conflict only says that the cache was a moment behind.
      const level = hasStatus(error, CONFLICT) && failures === 1 ? 'debug' : 'warn';
      log[level]({ resource: id, error: messageOf(error), failures }, 'pass failed');
      return backoffMs(failures, FIRST_RETRY_MS, LAST_RETRY_MS);
    }
  }

  #addAfter(key: ObjectKey, ms: number): void {
    const timer = new AbortController();
    this.#timers.set(formatKey(key), timer);
    void this.#parts.clock.sleep(ms, timer.signal).then(() => {
      if (!timer.signal.aborted) this.add(key);
    });
  }
}
