import { type Address, isSameAddress } from '../../protocol/dht/fields.ts';
import {
  bucketIndex,
  distance,
  hashOf,
  K,
  KEY_BITS,
  nearestFirst,
  type Point,
  pointOf,
} from '../../protocol/dht/keyspace.ts';
import { MINUTE } from '../../protocol/time.ts';
import { backoffMs } from '../../runtime/backoff.ts';
import type { Clock } from '../../runtime/clock.ts';

/** After this long without an answer a contact is questionable (BEP 5), and may be replaced. */
const QUESTIONABLE_AFTER_MS = 15 * MINUTE * 1000;
const MAX_FAILURES = 8;

export interface Contact {
  id: string;
  /** The position in the key space. It is derived from the id, so that no node can choose it. */
  point: Point;
  address: Address;
  /** The origin at which it last answered us, if it has. */
  dial?: string;
}

export type AnsweredContact = Required<Contact>;

export function contactOf(id: string, { endpoints, via_relay }: Address): Contact {
  return { id, point: pointOf(hashOf(id)), address: { endpoints, via_relay } };
}

/** Its times are monotonic. */
export interface Entry extends AnsweredContact {
  answeredAt: number;
  /** Consecutive failures. */
  failures: number;
  /** After a failure, lookups skip the contact until this time. */
  retryAt: number;
}

/**
 * Kademlia's k-buckets. They hold only nodes that have answered us, and prefer old contacts to new,
 * so that a flood evicts no contact.
 */
export class RoutingTable {
  readonly self: Point;
  readonly #clock: Clock;
  /** Each k-bucket is ordered by last answer, least recent first. */
  readonly #buckets: Entry[][] = Array.from({ length: KEY_BITS }, () => []);
  readonly #byId = new Map<string, Entry>();

  constructor(self: Point, clock: Clock) {
    this.self = self;
    this.#clock = clock;
  }

  get all(): Entry[] {
    return [...this.#byId.values()];
  }

  /** The contacts that answered our last call. Only these are returned to other nodes. */
  get live(): Entry[] {
    return this.all.filter(({ failures }) => failures === 0);
  }

  get(id: string): Entry | undefined {
    return this.#byId.get(id);
  }

  closest(target: Point): Entry[] {
    return nearestFirst(this.live, target).slice(0, K);
  }

  /** The live contacts that are nearer to the target than `point` is. */
  closerThan(point: Point, target: Point): Entry[] {
    const limit = distance(point, target);
    return this.live.filter((entry) => distance(entry.point, target) < limit);
  }

  /** Where a lookup may start. Contacts that failed are retried, so that a partition heals. */
  lookupCandidates(): Entry[] {
    return this.all.filter(({ retryAt }) => retryAt <= this.#clock.monotonicNow());
  }

  /** Whether an answer from this node, at this address, would change the table. */
  wants(contact: Contact): boolean {
    if (contact.point === this.self) return false;
    const held = this.get(contact.id);
    if (held) return held.failures > 0 || !isSameAddress(held.address, contact.address);
    const bucket = this.#bucketOf(contact);
    return bucket.length < K || bucket.some(({ failures }) => failures > 0);
  }

  /** The oldest contact in the way of a newcomer to a full k-bucket, if it is questionable. */
  questionableContactFor(contact: Contact): Entry | undefined {
    if (contact.point === this.self || this.#byId.has(contact.id)) return undefined;
    const bucket = this.#bucketOf(contact);
    const oldest = bucket.length === K ? bucket[0] : undefined;
    return oldest && oldest.answeredAt + QUESTIONABLE_AFTER_MS <= this.#clock.monotonicNow()
      ? oldest
      : undefined;
  }

  /** A full bucket takes a newcomer only in place of a contact that has failed. */
  answered(contact: AnsweredContact): 'added' | 'renewed' | 'left-out' {
    if (contact.point === this.self) return 'left-out';
    const bucket = this.#bucketOf(contact);
    const held = this.get(contact.id);
    if (held) {
      this.#remove(held);
    } else if (bucket.length === K) {
      const failed = bucket.find(({ failures }) => failures > 0);
      if (!failed) return 'left-out';
      this.#remove(failed);
    }
    const entry = { ...contact, answeredAt: this.#clock.monotonicNow(), failures: 0, retryAt: 0 };
    bucket.push(entry);
    this.#byId.set(entry.id, entry);
    return held?.failures === 0 ? 'renewed' : 'added';
  }

  /** Anyone can give a wrong address for a node, so only a failure at the stored address counts. */
  failed({ id, address, dial }: Contact): void {
    const held = this.get(id);
    if (!held || dial === undefined || !isSameAddress(held.address, address)) return;
    // Concurrent calls that fail count as one failure.
    if (held.retryAt > this.#clock.monotonicNow()) return;
    held.failures++;
    held.retryAt = this.#clock.monotonicNow() + backoffMs(held.failures, { firstMs: 2000 });
    if (held.failures >= MAX_FAILURES) this.#remove(held);
  }

  /** The indexes of the k-buckets to refresh: from the nearest contact's bucket outwards. */
  bucketsInUse(): number[] {
    const nearest = this.#buckets.findIndex((bucket) => bucket.length > 0);
    return nearest < 0 ? [] : [...this.#buckets.keys()].slice(nearest);
  }

  #bucketOf({ point }: Contact): Entry[] {
    return this.#buckets[bucketIndex(this.self, point)] ?? [];
  }

  #remove(entry: Entry): void {
    const bucket = this.#bucketOf(entry);
    bucket.splice(bucket.indexOf(entry), 1);
    this.#byId.delete(entry.id);
  }
}
