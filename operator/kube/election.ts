import type { Logger } from 'pino';
import { messageOf } from '../../protocol/parsed.ts';
import { jittered } from '../../runtime/backoff.ts';
import type { Clock } from '../../runtime/clock.ts';
import { withDeadline } from '../../runtime/deadline.ts';
import type { ResourceClient } from './client.ts';
import { CONFLICT, hasStatus } from './errors.ts';
import { formatKey, LEASES, type LiveLease, type ObjectKey } from './types.ts';

/** How long a standby must see a lease unchanged before it takes it. */
export const LEASE_MS = 15_000;
/** The leader gives up sooner, so that it has stopped before another process starts. */
export const RENEW_DEADLINE_MS = 10_000;
export const RETRY_MS = 2000;
/** Short enough to leave room for another try, on a new connection. */
const ATTEMPT_MS = 4000;

export interface ElectionOptions {
  leases: Pick<ResourceClient<LiveLease>, 'get' | 'create' | 'merge'>;
  key: ObjectKey;
  /** Different for each process, even within one pod. */
  identity: string;
  /** Expiry goes by the monotonic clock. The dates in the lease are only for people to read. */
  clock: Clock;
  log: Logger;
}

interface ObservedLease {
  version: string | undefined;
  /** When the holder, if there is one, will have stopped for certain. */
  freeAt: number;
}

/** Leader election on a Lease, as in client-go. */
export class Election {
  readonly #options: ElectionOptions;
  #observed: ObservedLease = { version: undefined, freeAt: -Infinity };
  /** When the last successful renewal was sent, which is no later than standbys saw it. */
  #renewedAt = -Infinity;

  constructor(options: ElectionOptions) {
    this.#options = options;
  }

  /**
   * Waits for the lease and then runs `work`, which must end when its signal is aborted. On
   * shutdown the lease is released once the work has ended. If the lease is lost, this throws.
   */
  async lead(work: (term: AbortSignal) => Promise<unknown>, signal: AbortSignal): Promise<void> {
    const { key, identity, log } = this.#options;
    if (await this.#acquire(signal)) {
      log.info({ lease: formatKey(key), identity }, 'leading');
      const term = new AbortController();
      const holding = this.#hold(signal).finally(() => term.abort());
      await Promise.all([holding, work(term.signal)]);
    }
    await this.#release();
  }

  async #acquire(signal: AbortSignal): Promise<boolean> {
    while (!signal.aborted) {
      if ((await this.#attempt(ATTEMPT_MS, signal)) === 'ours') return true;
      await this.#options.clock.sleep(jittered(RETRY_MS), signal);
    }
    return false;
  }

  async #hold(signal: AbortSignal): Promise<void> {
    const { clock, key } = this.#options;
    const leftMs = (): number => this.#renewedAt + RENEW_DEADLINE_MS - clock.monotonicNow();
    const lost = (why: string): Error => new Error(`lost the lease ${formatKey(key)}: ${why}`);
    for (;;) {
      await clock.sleep(Math.max(0, Math.min(RETRY_MS, leftMs())), signal);
      if (signal.aborted) return;
      if (leftMs() <= 0) throw lost(`not renewed for ${RENEW_DEADLINE_MS / 1000} s`);
      const outcome = await this.#attempt(Math.min(ATTEMPT_MS, leftMs()), signal);
      if (outcome === 'theirs') throw lost('another process holds it');
    }
  }

  async #attempt(ms: number, signal: AbortSignal): Promise<'ours' | 'theirs' | 'unknown'> {
    const { clock, log } = this.#options;
    const startedAt = clock.monotonicNow();
    try {
      const claimed = await withDeadline(clock, ms, signal, (deadline) => this.#claim(deadline));
      if (!claimed) return 'theirs';
      this.#renewedAt = startedAt;
      return 'ours';
    } catch (error) {
      const level = signal.aborted || hasStatus(error, CONFLICT) ? 'debug' : 'warn';
      log[level]({ error: messageOf(error) }, 'lease not claimed');
      return 'unknown';
    }
  }

  async #claim(signal: AbortSignal): Promise<boolean> {
    const { leases, key, identity, clock } = this.#options;
    const lease = await leases.get(key, signal);
    if (!this.#isFree(lease)) return false;

    // A lease's times must have six fractional digits.
    const time = new Date(clock.now()).toISOString().replace('Z', '000Z');
    const transitions = lease ? (lease.spec?.leaseTransitions ?? 0) + 1 : 0;
    const isRenewal = lease?.spec?.holderIdentity === identity;
    const spec = {
      holderIdentity: identity,
      leaseDurationSeconds: LEASE_MS / 1000,
      renewTime: time,
      ...(!isRenewal && { acquireTime: time, leaseTransitions: transitions }),
    };
    if (lease) {
      await this.#update(lease, spec, signal);
    } else {
      const body = { apiVersion: LEASES.apiVersion, kind: LEASES.kind, metadata: key, spec };
      await leases.create(body, signal);
    }
    return true;
  }

  #isFree(lease: LiveLease | undefined): boolean {
    const { clock, identity } = this.#options;
    const version = lease?.metadata.resourceVersion;
    if (version !== this.#observed.version) {
      const { holderIdentity: holder, leaseDurationSeconds: seconds } = lease?.spec ?? {};
      // Deleting a lease does not stop its holder, who makes it again.
      const isTheirs = lease
        ? Boolean(holder) && holder !== identity
        : this.#observed.freeAt > -Infinity;
      const lastsMs = seconds ? seconds * 1000 : LEASE_MS;
      this.#observed = { version, freeAt: isTheirs ? clock.monotonicNow() + lastsMs : -Infinity };
    }
    return clock.monotonicNow() >= this.#observed.freeAt;
  }

  /** Releases the lease, so that the next leader need not wait for it to expire. */
  async #release(): Promise<void> {
    const { leases, key, identity, clock, log } = this.#options;
    const release = async (signal: AbortSignal): Promise<void> => {
      const lease = await leases.get(key, signal);
      if (lease?.spec?.holderIdentity !== identity) return;
      await this.#update(lease, { holderIdentity: null }, signal);
    };
    try {
      await withDeadline(clock, ATTEMPT_MS, new AbortController().signal, release);
    } catch (error) {
      log.warn({ error: messageOf(error) }, 'lease not released');
    }
  }

  async #update({ metadata }: LiveLease, spec: object, signal: AbortSignal): Promise<void> {
    const { leases, key } = this.#options;
    const { resourceVersion } = metadata;
    await leases.merge(key, { metadata: { resourceVersion }, spec }, signal);
  }
}
