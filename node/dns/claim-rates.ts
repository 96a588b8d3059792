import type { Clock } from '../../runtime/clock.ts';
import { type Rate, RateLimiter } from '../../runtime/net/rate-limiter.ts';

/** The part of a mailbox's rate, and of its burst, that one sender may use. */
export const SENDER_PART = { perSecond: 1 / 4, burst: 3 / 4 };

/** The rate limit on a mailbox's claims, arranged so that no sender can use it up for the others. */
export class ClaimRates {
  readonly #attempts: RateLimiter;
  readonly #perSender: RateLimiter;
  readonly #perMailbox: RateLimiter;

  constructor(rate: Rate, clock: Clock) {
    const senderRate = {
      perSecond: rate.perSecond * SENDER_PART.perSecond,
      burst: rate.burst * SENDER_PART.burst,
    };
    this.#attempts = new RateLimiter(rate, clock);
    this.#perSender = new RateLimiter(senderRate, clock);
    this.#perMailbox = new RateLimiter(rate, clock);
  }

  /** Repeated and refused claims count only here, against their own sender. */
  mayAttempt(sender: string, mailbox: string): boolean {
    return this.#attempts.take(`${sender} ${mailbox}`) === 0;
  }

  /** Counts one new claim for each entry of `mailboxes`: all of them, or none. */
  mayStore(sender: string, mailboxes: string[]): boolean {
    const buckets = mailboxes.flatMap((mailbox) => [
      { limiter: this.#perSender, key: `${sender} ${mailbox}` },
      { limiter: this.#perMailbox, key: mailbox },
    ]);
    const firstEmpty = buckets.findIndex(({ limiter, key }) => limiter.take(key) > 0);
    if (firstEmpty === -1) return true;
    for (const { limiter, key } of buckets.slice(0, firstEmpty)) limiter.giveBack(key);
    return false;
  }
}
