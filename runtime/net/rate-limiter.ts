import ipaddr from 'ipaddr.js';
import { BoundedMap } from '../bounded-map.ts';
import type { Clock } from '../clock.ts';

/** A token bucket. A zero in either field turns the limit off. */
export interface Rate {
  perSecond: number;
  burst: number;
}

/** A client that is forgotten gets its whole burst again. */
export const MAX_CLIENTS = 100_000;

interface Bucket {
  tokens: number;
  at: number;
}

export class RateLimiter {
  readonly #rate: Rate;
  readonly #clock: Clock;
  readonly #buckets = new BoundedMap<string, Bucket>(MAX_CLIENTS);

  constructor(rate: Rate, clock: Clock) {
    this.#rate = rate;
    this.#clock = clock;
  }

  /** Takes a token and gives 0, or gives the seconds until there is one. */
  take(key: string, { perSecond, burst } = this.#rate): number {
    if (perSecond === 0 || burst === 0) return 0;
    const now = this.#clock.monotonicNow();
    const bucket = this.#buckets.get(key) ?? this.#admit(key, now);
    const earned = ((now - bucket.at) / 1000) * perSecond;
    bucket.tokens = Math.min(bucket.tokens + earned, Math.max(burst, 1));
    bucket.at = now;

    if (bucket.tokens < 1) return Math.ceil((1 - bucket.tokens) / perSecond);
    bucket.tokens--;
    return 0;
  }

  /** Returns a token that was taken for work which was then not done. */
  giveBack(key: string): void {
    const bucket = this.#buckets.get(key);
    if (bucket) bucket.tokens++;
  }

  #admit(key: string, now: number): Bucket {
    const bucket = { tokens: Infinity, at: now };
    // A key that was cut out of a header would keep the whole header alive, so it is copied.
    this.#buckets.set(Buffer.from(key).toString(), bucket);
    return bucket;
  }
}

/** The client that an address belongs to. One IPv6 subscriber has a whole /64. */
export function clientKey(address: string): string {
  if (!address.includes(':')) return address;
  if (address.startsWith('::ffff:') && address.includes('.')) return address.slice(7);
  if (!ipaddr.IPv6.isValid(address)) return address;
  return `${ipaddr.IPv6.parse(address).parts.slice(0, 4).join(':')}::`;
}
