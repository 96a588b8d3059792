import { once } from 'node:events';
import type { Logger } from 'pino';
import { messageOf } from '../../protocol/parsed.ts';
import { backoffMs, jittered } from '../../runtime/backoff.ts';
import type { Clock } from '../../runtime/clock.ts';
import { isApiFailure, isContention, NamespaceTerminating } from './errors.ts';
import { formatKey, type ObjectKey } from './types.ts';

export const CONCURRENCY = 8;
const BACKOFF = { firstMs: 250, maxMs: 60_000 };
/** A requeue cuts back-off short, so that status stays fresh, but never to less than this. */
const MIN_REQUEUE_WHILE_FAILING_MS = 10_000;

export interface Attempt {
  signal: AbortSignal;
  /** How many reconciles of this key have failed in a row, before this one. */
  failures: number;
}

export interface StepError {
  step: string;
  error: unknown;
}

export interface ReconcileResult {
  /** If undefined, only a change or an error causes another reconcile. */
  requeueAfterMs?: number;
  /** Each is logged, and the key is tried again with back-off. */
  errors?: StepError[];
}

/**
 * Gets a name, never an event, and drives the actual state towards the desired state. It sets its
 * own deadlines. A thrown error counts as a returned error.
 */
export type Reconciler = (key: ObjectKey, attempt: Attempt) => Promise<ReconcileResult>;

export interface QueueOptions {
  reconcile: Reconciler;
  clock: Clock;
  log: Logger;
  onReconciled: (result: 'success' | 'error', seconds: number) => void;
}

export interface QueueLoad {
  waiting: number;
  running: number;
  /** Keys whose last reconcile failed. */
  failing: number;
}

/**
 * A rate-limited work queue, as in client-go: it merges requests for one key, and never runs two
 * reconciles of a key at once.
 */
export class WorkQueue {
  readonly #options: QueueOptions;
  readonly #waiting = new Map<string, ObjectKey>();
  readonly #running = new Map<string, Promise<void>>();
  readonly #timers = new Map<string, AbortController>();
  readonly #failures = new Map<string, number>();
  #signal: AbortSignal | undefined;

  constructor(options: QueueOptions) {
    this.#options = options;
  }

  get load(): QueueLoad {
    // A standby collects keys, but is not behind on them.
    const waiting = this.#signal ? this.#waiting.size : 0;
    return { waiting, running: this.#running.size, failing: this.#failures.size };
  }

  add(key: ObjectKey): void {
    this.#waiting.set(formatKey(key), key);
    // Later, so that a cache has finished changing before a reconcile reads it.
    queueMicrotask(() => this.#startWaiting());
  }

  /**
   * Nothing is reconciled before this is called. It ends after an abort, once no reconcile runs.
   */
  async run(signal: AbortSignal): Promise<void> {
    if (signal.aborted) return;
    this.#signal = signal;
    this.#startWaiting();
    await once(signal, 'abort');
    await Promise.all(this.#running.values());
    for (const timer of this.#timers.values()) timer.abort();
  }

  #startWaiting(): void {
    const signal = this.#signal;
    if (!signal || signal.aborted) return;
    for (const [id, key] of this.#waiting) {
      if (this.#running.size >= CONCURRENCY) return;
      if (this.#running.has(id)) continue;
      this.#waiting.delete(id);
      this.#timers.get(id)?.abort();
      this.#timers.delete(id);
      const running = this.#reconcile(key, signal).then((requeueAfterMs) => {
        this.#running.delete(id);
        if (requeueAfterMs !== undefined) this.#addAfter(key, requeueAfterMs);
        this.#startWaiting();
      });
      this.#running.set(id, running);
    }
  }

  /** Gives the milliseconds until the key is due again. */
  async #reconcile(key: ObjectKey, signal: AbortSignal): Promise<number | undefined> {
    const { reconcile, clock, onReconciled } = this.#options;
    const id = formatKey(key);
    const failures = this.#failures.get(id) ?? 0;
    const startedAt = clock.monotonicNow();
    const { requeueAfterMs, errors = [] } = await reconcile(key, { signal, failures }).catch(
      (error: unknown): ReconcileResult => ({ errors: [{ step: 'reconcile', error }] }),
    );

    this.#failures.delete(id);
    const isTerminating = errors.some(({ error }) => error instanceof NamespaceTerminating);
    if (signal.aborted || isTerminating) return undefined;
    onReconciled(
      errors.length > 0 ? 'error' : 'success',
      (clock.monotonicNow() - startedAt) / 1000,
    );
    if (errors.length === 0) return requeueAfterMs;

    this.#failures.set(id, failures + 1);
    for (const error of errors) this.#logFailure(id, error, failures + 1);
    const latestMs = Math.max(requeueAfterMs ?? Infinity, MIN_REQUEUE_WHILE_FAILING_MS);
    return Math.min(jittered(backoffMs(failures + 1, BACKOFF)), latestMs);
  }

  #logFailure(resource: string, { step, error }: StepError, failures: number): void {
    const { log } = this.#options;
    const fields = { resource, step, error: messageOf(error), failures };
    if (isApiFailure(error)) {
      log[isContention(error) && failures === 1 ? 'debug' : 'warn'](fields, 'reconcile failed');
      return;
    }
    const stack = error instanceof Error ? error.stack : undefined;
    log.error({ ...fields, stack }, 'reconcile failed');
  }

  #addAfter(key: ObjectKey, ms: number): void {
    const timer = new AbortController();
    this.#timers.set(formatKey(key), timer);
    void this.#options.clock.sleep(ms, timer.signal).then(() => {
      if (!timer.signal.aborted) this.add(key);
    });
  }
}
