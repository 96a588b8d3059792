import ipaddr from 'ipaddr.js';
import type { Clock } from '../../protocol/clock.ts';

/** A token bucket. A zero in either field turns the limit off. */
export interface Rate {
  perSecond: number;
  burst: number;
}

/** Keys are kept in two generations of this size, which bounds memory without a sweep. */
const GENERATION = 50_000;

export class RateLimiter {
  readonly #rate: Rate;
  readonly #clock: Clock;
  /** For each key, the time at which its bucket is full again. */
  #current = new Map<string, number>();
  #previous = new Map<string, number>();

  constructor(rate: Rate, clock: Clock) {
    this.#rate = rate;
    this.#clock = clock;
  }

  /** Takes a token and gives 0, or gives the seconds until there is one. */
  take(key: string, { perSecond, burst } = this.#rate): number {
    if (perSecond === 0 || burst === 0) return 0;
    const now = this.#clock.now();
    const tokenMs = 1000 / perSecond;
    const capacityMs = Math.max(burst, 1) * tokenMs;
    const fullAt = this.#current.get(key) ?? this.#previous.get(key) ?? now;
    // The upper bound keeps a clock that is set back from locking everyone out.
    const owedMs = Math.min(Math.max(fullAt - now, 0), capacityMs);
    // The allowance absorbs rounding, which would otherwise cost the last token of a burst.
    const waitMs = owedMs + tokenMs * 0.99 - capacityMs;

    if (this.#current.size >= GENERATION) {
      this.#previous = this.#current;
      this.#current = new Map();
    }
    this.#current.set(key, now + owedMs + (waitMs > 0 ? 0 : tokenMs));
    return waitMs > 0 ? Math.ceil(waitMs / 1000) : 0;
  }
}

/** Who an address counts as. One IPv6 subscriber has a whole /64. */
export function clientKey(address: string): string {
  if (!address.includes(':')) return address;
  if (address.startsWith('::ffff:') && address.includes('.')) return address.slice(7);
  if (!ipaddr.IPv6.isValid(address)) return address;
  return `${ipaddr.IPv6.parse(address).parts.slice(0, 4).join(':')}::`;
}
