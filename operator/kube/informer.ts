// An informer, as in client-go: it lists one type of object into a cache, and then watches it.

import type { Logger } from 'pino';
import { messageOf } from '../../protocol/parsed.ts';
import { backoffMs, jittered } from '../../runtime/backoff.ts';
import type { Clock } from '../../runtime/clock.ts';
import { withDeadline } from '../../runtime/deadline.ts';
import { ObjectCache } from './cache.ts';
import type { Listing, ResourceClient } from './client.ts';
import { GONE, hasStatus, NOT_FOUND } from './errors.ts';
import type { KubeObject } from './types.ts';

const LIST_DEADLINE_MS = 60_000;
const WATCH_MS = 90_000;
/** How long after the server should have closed a watch we take the connection for dead. */
const WATCH_GRACE_MS = 10_000;
const RELIST_MS = 30 * 60_000;
const BACKOFF = { firstMs: 500, maxMs: 30_000 };
const ABSENT_RETRY_MS = 30_000;

export interface InformerOptions<T extends KubeObject> {
  source: Pick<ResourceClient<T>, 'list' | 'watch'>;
  labelSelector: string;
  /** A type that the API server does not know then counts as one with no objects. */
  optional?: boolean | undefined;
  clock: Clock;
  log: Logger;
  onListed: () => void;
}

export class Informer<T extends KubeObject> {
  readonly cache = new ObjectCache<T>();
  /** When the API server last showed the cache to be current, in Unix milliseconds, or 0. */
  contactAt = 0;
  readonly #options: InformerOptions<T>;

  constructor(options: InformerOptions<T>) {
    this.#options = options;
  }

  /** Keeps the cache current until the signal is aborted. After any failure, it lists again. */
  async run(signal: AbortSignal): Promise<void> {
    const { source, labelSelector, optional, clock, log } = this.#options;
    const stopped = (): boolean => signal.aborted;
    let failures = 0;
    while (!stopped()) {
      try {
        const listing = await withDeadline(clock, LIST_DEADLINE_MS, signal, (deadline) =>
          source.list(labelSelector, deadline),
        );
        this.#replace(listing);
        const relistAt = clock.monotonicNow() + jittered(RELIST_MS);
        while (!stopped() && clock.monotonicNow() < relistAt) {
          await this.#watch(signal);
          failures = 0;
          // A server that closes every watch at once must not make us spin.
          await clock.sleep(BACKOFF.firstMs, signal);
        }
      } catch (error) {
        if (stopped()) return;
        if (optional && hasStatus(error, NOT_FOUND)) {
          this.#replace({ items: [], resourceVersion: '0' });
          await clock.sleep(jittered(ABSENT_RETRY_MS), signal);
          continue;
        }
        failures += 1;
        const level = hasStatus(error, GONE) ? 'debug' : 'warn';
        log[level]({ error: messageOf(error), failures }, 'watch failed; listing again');
        await clock.sleep(jittered(backoffMs(failures, BACKOFF)), signal);
      }
    }
  }

  #replace(listing: Listing<T>): void {
    this.cache.applyListing(listing);
    this.contactAt = this.#options.clock.now();
    this.#options.onListed();
  }

  async #watch(signal: AbortSignal): Promise<void> {
    const { source, labelSelector, clock } = this.#options;
    const seconds = Math.round(jittered(WATCH_MS) / 1000);
    await withDeadline(clock, seconds * 1000 + WATCH_GRACE_MS, signal, async (deadline) => {
      const events = source.watch(labelSelector, this.cache.resourceVersion, seconds, deadline);
      for await (const event of events) {
        this.cache.applyEvent(event);
        this.contactAt = clock.now();
      }
      this.contactAt = clock.now();
    });
  }
}
