// A lead is an origin that discovery (the DHT, rendezvous or LAN beacons) suggests as a peer.
// Unlike a seed, a lead expires.
import { BoundedMap } from '../../runtime/bounded-map.ts';
import type { Clock } from '../../runtime/clock.ts';
import type { HttpTarget } from './peer-sources.ts';

export interface Lead {
  origin: string;
  lifetimeMs: number;
  /** Exempts the origin from the address policy: at any address, or only at the address given. */
  vouched?: true | { address: string };
}

/** One source's leads. When it is full, the least recently renewed lead is evicted. */
export class Leads {
  readonly #clock: Clock;
  /** Keyed by origin and address, so that a forged lead cannot displace an origin's real lead. */
  readonly #held: BoundedMap<string, { origin: string; expiresAt: number }>;

  constructor(capacity: number, clock: Clock) {
    this.#held = new BoundedMap(capacity);
    this.#clock = clock;
  }

  add({ origin, lifetimeMs, vouched }: Lead): void {
    this.#held.set(idOf(origin, vouched), {
      origin,
      expiresAt: this.#clock.monotonicNow() + lifetimeMs,
    });
  }

  suggest(): HttpTarget[] {
    const now = this.#clock.monotonicNow();
    const live = [...this.#held.values()].reverse().filter(({ expiresAt }) => expiresAt > now);
    const origins = new Set(live.map(({ origin }) => origin));
    return [...origins].map((origin) => ({ role: 'discovered', key: origin, dial: origin }));
  }

  vouchesFor(origin: string, address: string): boolean {
    const ids = [idOf(origin, true), idOf(origin, { address })];
    return ids.some((id) => (this.#held.peek(id)?.expiresAt ?? 0) > this.#clock.monotonicNow());
  }
}

function idOf(origin: string, vouched: Lead['vouched']): string {
  return `${origin} ${vouched === true ? '*' : (vouched?.address ?? '')}`;
}

/** The leads of every source. Each has its own capacity, so a flood harms only its own source. */
export class DiscoveredPeers {
  readonly #clock: Clock;
  readonly #sources: Leads[] = [];

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  newSource(capacity: number): Leads {
    const leads = new Leads(capacity, this.#clock);
    this.#sources.push(leads);
    return leads;
  }

  suggest(): HttpTarget[] {
    return this.#sources.flatMap((source) => source.suggest());
  }

  vouchesFor(origin: string, address: string): boolean {
    return this.#sources.some((source) => source.vouchesFor(origin, address));
  }
}
