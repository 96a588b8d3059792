// Judges from failed queries and from probes whether the store takes writes.
import { messageOf } from '../../protocol/parsed.ts';
import type { Clock } from '../../runtime/clock.ts';

/** After a query has timed out, writes fail at once for this long. That empties their queues. */
const COOL_DOWN_MS = 1000;
/** How long a fault that no probe can see still counts. Longer than a stuck write takes to fail. */
const FAULT_MEMORY_MS = 5000;

/** `stalled`: a query ran out of time. `failed`: the database let a query down in another way. */
export type Fault = 'stalled' | 'failed';

interface Failure {
  reason: string;
  at: number;
}

/** An error's message, without the statement that Knex puts first, which can be long. */
export function reasonOf(error: unknown): string {
  return messageOf(error).split(' - ').at(-1) ?? '';
}

export class StoreHealth {
  readonly #clock: Clock;
  #lastFailure?: Failure;
  #lastStall?: Failure;
  #probeFailure?: string;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** Why the store is held not to take writes, if it is. */
  get problem(): string | undefined {
    return this.#probeFailure ?? this.#lastFailure?.reason;
  }

  record(fault: Fault, reason: string): void {
    this.#lastFailure = { reason, at: this.#clock.monotonicNow() };
    if (fault === 'stalled') this.#lastStall = this.#lastFailure;
  }

  /** A circuit breaker, so that queued writes do not each wait out a time-out of their own. */
  throwIfStalled(): void {
    const stall = this.#lastStall;
    if (stall && this.#ageOf(stall) < COOL_DOWN_MS) throw new Error(stall.reason);
  }

  async probe(attempt: () => Promise<unknown>): Promise<void> {
    try {
      await attempt();
    } catch (error) {
      this.#probeFailure = reasonOf(error);
      return;
    }
    // A probe that could see the fault can also see that it is over.
    const hasRecovered = this.#probeFailure !== undefined;
    const isForgotten = this.#lastFailure && this.#ageOf(this.#lastFailure) >= FAULT_MEMORY_MS;
    this.#probeFailure = undefined;
    if (hasRecovered || isForgotten) this.#lastFailure = this.#lastStall = undefined;
  }

  #ageOf({ at }: Failure): number {
    return this.#clock.monotonicNow() - at;
  }
}
