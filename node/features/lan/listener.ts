import { type Beacon, type BeaconReason, verifyBeacon } from '../../../protocol/beacon.ts';
import { accept, type Parsed, refuse } from '../../../protocol/parsed.ts';
import { CLOCK_SKEW_SECONDS } from '../../../protocol/time.ts';
import type { Clock } from '../../../runtime/clock.ts';
import { rangeMatcher } from '../../../runtime/net/address-policy.ts';
import { RateLimiter } from '../../../runtime/net/rate-limiter.ts';
import type { Link } from './links.ts';

export const MAX_SENDERS = 1024;
/** Enough for the largest cluster on one machine, twice over. */
export const MAX_SENDERS_PER_ADDRESS = 64;
export const RATE_PER_ADDRESS = { perSecond: 32, burst: 128 };
export const RATE_IN_ALL = { perSecond: 512, burst: 2048 };

export type RejectionReason = BeaconReason | 'off-link' | 'rate-limited' | 'replayed' | 'full';

/** Accepts a beacon only if it is from the link, signed, within the rate limits and no replay. */
export class BeaconListener {
  readonly #clock: Clock;
  readonly #limiter: RateLimiter;
  /** The latest beacon of each key at each address. */
  readonly #latest = new Map<string, Beacon>();

  constructor(clock: Clock) {
    this.#clock = clock;
    this.#limiter = new RateLimiter(RATE_PER_ADDRESS, clock);
  }

  /** The latest beacon of each sender, while its time is within the allowed clock skew. */
  senders(): Beacon[] {
    for (const [id, beacon] of this.#latest) if (!this.#isCurrent(beacon)) this.#latest.delete(id);
    return [...this.#latest.values()];
  }

  hear(
    packet: Buffer,
    source: string,
    link: Link,
  ): Parsed<Beacon & { isNew: boolean }, RejectionReason> {
    if (!rangeMatcher([link.cidr])(source)) return refuse('off-link');
    if (this.#limiter.take(source) > 0 || this.#limiter.take('all', RATE_IN_ALL) > 0) {
      return refuse('rate-limited');
    }
    const verified = verifyBeacon(packet, { source, nowMs: this.#clock.now() });
    if (!verified.ok) return verified;

    const beacon = verified.value;
    const id = `${beacon.publicKey} ${source}`;
    const last = this.#latest.get(id);
    const isReplay = last && this.#isCurrent(last) && beacon.sentAtMs <= last.sentAtMs;
    if (isReplay) return refuse('replayed');
    // Forgetting a sender to make room would let its beacons be replayed.
    if (!last && !this.#hasRoomFor(source)) return refuse('full');
    this.#latest.set(id, beacon);
    return accept({ ...beacon, isNew: !last });
  }

  /** A beacon from a time when clocks ran ahead must not make the later beacons look replayed. */
  #isCurrent({ sentAtMs }: Beacon): boolean {
    return Math.abs(this.#clock.now() - sentAtMs) <= CLOCK_SKEW_SECONDS * 1000;
  }

  #hasRoomFor(source: string): boolean {
    const senders = this.senders();
    const fromThere = senders.filter(({ address }) => address === source);
    return senders.length < MAX_SENDERS && fromThere.length < MAX_SENDERS_PER_ADDRESS;
  }
}
