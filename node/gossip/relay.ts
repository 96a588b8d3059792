import type { Clock } from '../../protocol/clock.ts';
import { isPrivateEndpoint } from '../../protocol/endpoint.ts';
import type { Heartbeat } from '../../protocol/heartbeat.ts';
import { CLOCK_SKEW, unixSeconds } from '../../protocol/time.ts';
import type { PeerState } from './contacts.ts';
import { LISTING_PAGE_WIRES } from './listing-reader.ts';
import type { OwnHeartbeats } from './own-heartbeats.ts';
import { newestTs, type Peer, type SeenStore, type SignedWire, STANDING } from './seen-store.ts';

const REPLY_WIRES = 10;
/** The places in a reply that a flood of newcomers cannot take. */
const REPLY_WIRES_FOR_TRUSTED = 3;
const NEWCOMERS_CONSIDERED = 64;
/** Stock reads no more than this of one answer. */
const DNS_WIRES = 20;

export interface RelayDeps {
  store: SeenStore;
  own: OwnHeartbeats;
  stateOf: (peer: Peer) => PeerState;
  clock: Clock;
}

interface Snapshot {
  second: number;
  version: number;
  /** The live peers, most trusted and then newest first. */
  ranked: Peer[];
  listing?: string;
  dnsWires?: SignedWire[];
}

/** Chooses which heartbeats to pass on. */
export class Relay {
  readonly #deps: RelayDeps;
  #snapshot: Snapshot = { second: 0, version: -1, ranked: [] };

  constructor(deps: RelayDeps) {
    this.#deps = deps;
  }

  /**
   * What to tell a node that has just pinged us, in its own layout. Mostly the peers that we met
   * last: the newest by `ts` would be the same few again and again.
   */
  reply({ layout, publicKey, endpoint }: Heartbeat): string[] {
    const { store, own } = this.#deps;
    const wires = new Set(isPrivateEndpoint(own.endpoint) ? [] : [own.wire(layout)]);
    const fill = (peers: Peer[], upTo: number): void => {
      for (const peer of peers) {
        if (wires.size >= upTo) return;
        const wire = this.#unexpired(peer).find((held) => held.layout === layout);
        if (wire && peer.id !== publicKey + endpoint && this.#mayRelay(peer)) wires.add(wire.wire);
      }
    };

    const newcomers = store.newcomers(NEWCOMERS_CONSIDERED);
    fill(newcomers, REPLY_WIRES - REPLY_WIRES_FOR_TRUSTED);
    fill(this.#recentSnapshot().ranked, REPLY_WIRES);
    fill(newcomers, REPLY_WIRES);
    return [...wires];
  }

  /** The body of `/v1/nodes/seen`: the best of what we hold. `next` starts a walk through it all. */
  listing(): string {
    const snapshot = this.#currentSnapshot();
    if (snapshot.listing) return snapshot.listing;

    const own = this.#deps.own.wiresExcept();
    const others = snapshot.ranked.flatMap((peer) => this.#unexpired(peer));
    const best = others.slice(0, LISTING_PAGE_WIRES - own.length).sort((a, b) => b.ts - a.ts);
    const wires = [...own, ...best.map(({ wire }) => wire)];
    snapshot.listing = this.#listingBody(wires, best.length < others.length ? 0 : undefined);
    return snapshot.listing;
  }

  /** One page of the walk, in the order first seen, so that no node is missed or repeated. */
  listingAfter(cursor: number): string {
    const wires: string[] = [];
    let next = cursor;
    for (const peer of this.#deps.store.live()) {
      if (peer.firstSeen <= cursor) continue;
      const its = this.#unexpired(peer).map(({ wire }) => wire);
      if (wires.length + its.length > LISTING_PAGE_WIRES) return this.#listingBody(wires, next);
      wires.push(...its);
      next = peer.firstSeen;
    }
    return this.#listingBody(wires, undefined);
  }

  /** The wires for `_dnsmesh-seen`. Those that stock would drop as too old take only spare places. */
  dnsWires(): SignedWire[] {
    const snapshot = this.#recentSnapshot();
    if (snapshot.dnsWires) return snapshot.dnsWires;

    const isOld = ({ ts }: SignedWire): number => Number(ts < snapshot.second - CLOCK_SKEW);
    snapshot.dnsWires = snapshot.ranked
      .filter((peer) => this.#mayRelay(peer))
      .flatMap((peer) =>
        this.#unexpired(peer)
          .filter(({ layout }) => layout >= 2)
          .sort((a, b) => isOld(a) - isOld(b) || b.layout - a.layout)
          .slice(0, 1),
      )
      .sort((a, b) => isOld(a) - isOld(b))
      .slice(0, DNS_WIRES);
    return snapshot.dnsWires;
  }

  #listingBody(wires: string[], next: number | undefined): string {
    const { endpoint, publicKey } = this.#deps.own;
    return JSON.stringify({
      version: 1,
      self: { endpoint, operator_spk_hex: publicKey, enabled: true },
      seen: wires.map((wire) => ({ wire })),
      next: next?.toString(),
    });
  }

  #mayRelay(peer: Peer): boolean {
    return !peer.isPrivate && this.#deps.stateOf(peer) !== 'dead';
  }

  #unexpired({ wires }: Peer): SignedWire[] {
    const now = unixSeconds(this.#deps.clock.now());
    return wires.filter(({ exp }) => exp > now);
  }

  /** At most a second behind the store, so that a flood does not cost a sort for each request. */
  #recentSnapshot(): Snapshot {
    const now = unixSeconds(this.#deps.clock.now());
    const cheapToRedo = this.#snapshot.ranked.length <= NEWCOMERS_CONSIDERED;
    return this.#snapshot.second === now && !cheapToRedo ? this.#snapshot : this.#currentSnapshot();
  }

  #currentSnapshot(): Snapshot {
    const { store, clock } = this.#deps;
    const second = unixSeconds(clock.now());
    if (this.#snapshot.second === second && this.#snapshot.version === store.version) {
      return this.#snapshot;
    }
    const ranked = store
      .live()
      .map((peer) => ({
        peer,
        trusted: store.standingOf(peer) > STANDING.stranger,
        ts: newestTs(peer),
      }))
      .sort((a, b) => Number(b.trusted) - Number(a.trusted) || b.ts - a.ts)
      .map(({ peer }) => peer);
    this.#snapshot = { second, version: store.version, ranked };
    return this.#snapshot;
  }
}
