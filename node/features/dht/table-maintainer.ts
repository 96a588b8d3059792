import type { Kademlia } from '../../../mesh/dht/kademlia.ts';
import type { Contact, Entry } from '../../../mesh/dht/routing-table.ts';
import { originsOf } from '../../../protocol/dht/fields.ts';
import { keyAt, randomPointIn } from '../../../protocol/dht/keyspace.ts';
import { MINUTE } from '../../../protocol/time.ts';
import type { Clock } from '../../../runtime/clock.ts';

const MAX_WAITING = 128;
/** Anyone can make us ping back, so the rate of those pings is capped. */
const PINGS_PER_ROUND = 16;
const RECENT_MS = MINUTE * 1000;

export interface TableMaintainerDeps {
  kademlia: Kademlia;
  clock: Clock;
  random: () => number;
}

/** Maintains the k-buckets. A caller enters the table only after it has answered our ping. */
export class TableMaintainer {
  readonly #deps: TableMaintainerDeps;
  /** Contacts to ping, by id. If a contact fails, its replacement candidate is pinged next. */
  readonly #waiting = new Map<string, { contact: Contact; replacement?: Contact }>();

  constructor(deps: TableMaintainerDeps) {
    this.#deps = deps;
  }

  heardFrom(contact: Contact): void {
    const { table } = this.#deps.kademlia;
    const questionable = table.questionableContactFor(contact);
    if (table.wants(contact)) this.#enqueue(contact);
    else if (questionable) this.#enqueue(questionable, contact);
  }

  recheck(entries: Entry[]): void {
    const since = this.#deps.clock.monotonicNow() - RECENT_MS;
    for (const entry of entries) if (entry.answeredAt < since) this.#enqueue(entry);
  }

  async pingWaiting(signal: AbortSignal): Promise<void> {
    const round = [...this.#waiting.values()].slice(0, PINGS_PER_ROUND);
    await Promise.all(
      round.map(async ({ contact, replacement }) => {
        const isThere = await this.#ping(contact, signal);
        this.#waiting.delete(contact.id);
        if (!isThere && replacement) this.#enqueue(replacement);
      }),
    );
  }

  /** Kademlia's bucket refresh: looks up a random key in each k-bucket, which fills the bucket. */
  async refreshBuckets(signal: AbortSignal): Promise<void> {
    const { kademlia, random } = this.#deps;
    await kademlia.findSelf(signal);
    for (const bucket of kademlia.table.bucketsInUse()) {
      const key = keyAt(randomPointIn(bucket, kademlia.table.self, random));
      // A lookup that times out must not stop the refresh of the other buckets.
      await kademlia.findNode(key, signal).catch(() => undefined);
    }
  }

  /** Pings every contact, trying relayed contacts directly first, then refreshes the buckets. */
  async refresh(signal: AbortSignal): Promise<void> {
    const entries = this.#deps.kademlia.table.all;
    while (entries.length > 0) {
      const pings = entries.splice(0, PINGS_PER_ROUND).map((entry) => {
        const [direct = entry.dial] = originsOf(entry.address);
        const isRelayed = entry.dial === entry.address.via_relay;
        return this.#ping(isRelayed ? { ...entry, dial: direct } : entry, signal);
      });
      await Promise.all(pings);
    }
    await this.refreshBuckets(signal);
  }

  #enqueue(contact: Contact, replacement?: Contact): void {
    if (this.#waiting.size < MAX_WAITING) this.#waiting.set(contact.id, { contact, replacement });
  }

  async #ping(contact: Contact, signal: AbortSignal): Promise<boolean> {
    return (await this.#deps.kademlia.ask(contact, { type: 'ping' }, signal)) !== undefined;
  }
}
