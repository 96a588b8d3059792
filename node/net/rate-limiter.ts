import ipaddr from 'ipaddr.js';
import type { Clock } from '../../protocol/clock.ts';

/** A token bucket. A zero in either field turns the limit off. */
export interface Rate {
  perSecond: number;
  burst: number;
}

/** Keys are kept in two generations of this size, which bounds memory without a sweep. */
const GENERATION = 50_000;

interface Bucket {
  tokens: number;
  at: number;
}

export class RateLimiter {
  readonly #rate: Rate;
  readonly #clock: Clock;
  #current = new Map<string, Bucket>();
  #previous = new Map<string, Bucket>();

  constructor(rate: Rate, clock: Clock) {
    this.#rate = rate;
    this.#clock = clock;
  }

  /** Takes a token and gives 0, or gives the seconds until there is one. */
  take(key: string, { perSecond, burst } = this.#rate): number {
    if (perSecond === 0 || burst === 0) return 0;
    const now = this.#clock.now();
    const bucket = this.#current.get(key) ?? this.#admit(key, now);
    // A clock that is set back must not put everyone in debt.
    const earned = (Math.max(now - bucket.at, 0) / 1000) * perSecond;
    bucket.tokens = Math.min(bucket.tokens + earned, Math.max(burst, 1));
    bucket.at = now;

    if (bucket.tokens < 1) return Math.ceil((1 - bucket.tokens) / perSecond);
    bucket.tokens--;
    return 0;
  }

  #admit(key: string, now: number): Bucket {
    const bucket = this.#previous.get(key) ?? { tokens: Infinity, at: now };
    if (this.#current.size >= GENERATION) {
      this.#previous = this.#current;
      this.#current = new Map();
    }
    // A key that was cut out of a header would keep the whole header alive, and a copy does not.
    this.#current.set(Buffer.from(key).toString(), bucket);
    return bucket;
  }
}

/** Who an address counts as. One IPv6 subscriber has a whole /64. */
export function clientKey(address: string): string {
  if (!address.includes(':')) return address;
  if (address.startsWith('::ffff:') && address.includes('.')) return address.slice(7);
  if (!ipaddr.IPv6.isValid(address)) return address;
  return `${ipaddr.IPv6.parse(address).parts.slice(0, 4).join(':')}::`;
}
