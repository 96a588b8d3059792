import type { Clock } from '../../protocol/clock.ts';
import { sizeOf } from '../../protocol/descriptor.ts';
import { isPrivateEndpoint } from '../../protocol/endpoint.ts';
import type { Heartbeat } from '../../protocol/heartbeat.ts';
import { CLOCK_SKEW, unixSeconds } from '../../protocol/time.ts';
import type { PeerState } from './health.ts';
import { LISTING_PAGE_WIRES } from './listing-reader.ts';
import type { Hearsay } from './message.ts';
import type { OwnDescriptor } from './own-descriptor.ts';
import type { OwnHeartbeats } from './own-heartbeats.ts';
import { sample } from './ping-list.ts';
import {
  descriptorOf,
  newestTs,
  type Peer,
  type SeenStore,
  type SignedWire,
  STANDING,
} from './seen-store.ts';

const REPLY_WIRES = 10;
/** The places in a reply that a flood of newcomers cannot take. */
const REPLY_WIRES_FOR_TRUSTED = 3;
const NEWCOMERS_CONSIDERED = 64;
/** With the sender's own descriptor and wires, a ping stays within the 16 KiB that a node takes. */
const MAX_HEARSAY_BYTES = 9 * 1024;
/** For how many of our rounds a peer is news. */
const NEWS_ROUNDS = 3;
/** Keeps a page of the listing within the 1 MiB that readers take. */
const MAX_PAGE_DESCRIPTOR_BYTES = 384 * 1024;
/** Stock reads no more than this of one answer. */
const DNS_WIRES = 20;

export interface RelayDeps {
  store: SeenStore;
  own: OwnHeartbeats;
  ownDescriptor: OwnDescriptor;
  stateOf: (peer: Peer) => PeerState;
  /** The result of our last challenge to it. */
  attestationOf: (peer: Peer) => string | undefined;
  clock: Clock;
  random: () => number;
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
  readonly #newsMs: number;
  #snapshot: Snapshot = { second: 0, version: -1, ranked: [] };

  constructor(deps: RelayDeps, { interval }: { interval: number }) {
    this.#deps = deps;
    this.#newsMs = NEWS_ROUNDS * interval * 1000;
  }

  /**
   * What to tell a stock node that has just pinged us, in its own layout. Mostly the peers that we met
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

  /**
   * What to tell one of our own nodes. After the news come peers at random, the active first: with
   * a small fan-out, hearsay is most of what keeps a peer active.
   */
  exchange({ publicKey, endpoint }: Pick<Heartbeat, 'publicKey' | 'endpoint'>): Hearsay {
    const { store, stateOf, clock, random } = this.#deps;
    const { ranked } = this.#recentSnapshot();
    const news = store
      .newcomers(REPLY_WIRES - REPLY_WIRES_FOR_TRUSTED)
      .filter(({ firstSeen }) => firstSeen > clock.now() - this.#newsMs);
    const trusted = ranked
      .slice(0, NEWCOMERS_CONSIDERED)
      .filter((peer) => store.standingOf(peer) > STANDING.stranger);
    const isStale = (peer: Peer): number => Number(stateOf(peer) !== 'active');
    const others = sample(ranked, NEWCOMERS_CONSIDERED, random).sort(
      (a, b) => isStale(a) - isStale(b),
    );

    const hearsay: Hearsay = { seen: [], descriptors: [] };
    const told = new Set([publicKey + endpoint]);
    let room = MAX_HEARSAY_BYTES;
    for (const peer of [...sample(trusted, REPLY_WIRES_FOR_TRUSTED, random), ...news, ...others]) {
      // Layout 2 is the one that most stock releases can be told of in turn.
      const [best] = this.#unexpired(peer).sort(
        (a, b) => b.ts - a.ts || Number(b.layout === 2) - Number(a.layout === 2),
      );
      if (!best || told.has(peer.id) || !this.#mayRelay(peer)) continue;
      const descriptor = descriptorOf(peer);
      const bytes = best.wire.length + (descriptor ? sizeOf(descriptor) : 0);
      if (bytes > room) continue;
      room -= bytes;
      told.add(peer.id);
      hearsay.seen.push(best.wire);
      if (descriptor) hearsay.descriptors.push(descriptor);
      if (hearsay.seen.length === REPLY_WIRES) break;
    }
    return hearsay;
  }

  /** The body of `/v1/nodes/seen`: the best of what we hold. `next` starts a walk through it all. */
  listing(): string {
    const snapshot = this.#currentSnapshot();
    if (snapshot.listing) return snapshot.listing;

    const own = this.#deps.own.wiresExcept();
    const page = this.#firstPageOf(snapshot.ranked, LISTING_PAGE_WIRES - own.length);
    const best = page.flatMap((peer) => this.#unexpired(peer)).sort((a, b) => b.ts - a.ts);
    const wires = [...own, ...best.map(({ wire }) => wire)];
    snapshot.listing = this.#listingBody(
      wires,
      page,
      page.length < snapshot.ranked.length ? 0 : undefined,
    );
    return snapshot.listing;
  }

  /** One page of the walk, in the order first seen, so that no node is missed or repeated. */
  listingAfter(cursor: number): string {
    const rest = this.#deps.store.live().filter(({ firstSeen }) => firstSeen > cursor);
    const page = this.#firstPageOf(rest, LISTING_PAGE_WIRES);
    const wires = page.flatMap((peer) => this.#unexpired(peer)).map(({ wire }) => wire);
    return this.#listingBody(
      wires,
      page,
      page.length < rest.length ? page.at(-1)?.firstSeen : undefined,
    );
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

  #firstPageOf(peers: Peer[], maxWires: number): Peer[] {
    let [wires, bytes] = [0, 0];
    const end = peers.findIndex((peer) => {
      wires += this.#unexpired(peer).length;
      bytes += peer.descriptor ? sizeOf(peer.descriptor) : 0;
      return wires > maxWires || bytes > MAX_PAGE_DESCRIPTOR_BYTES;
    });
    return end < 0 ? peers : peers.slice(0, end);
  }

  #listingBody(wires: string[], page: Peer[], next: number | undefined): string {
    const { own, ownDescriptor, stateOf, attestationOf } = this.#deps;
    const descriptors = page.flatMap((peer) => descriptorOf(peer) ?? []);
    return JSON.stringify({
      version: 1,
      self: { endpoint: own.endpoint, operator_spk_hex: own.publicKey, enabled: true },
      seen: wires.map((wire) => ({ wire })),
      next: next?.toString(),
      descriptors,
      ...ownDescriptor.seal({ wires, descriptors }),
      opinions: page.map((peer) => ({
        public_key: peer.publicKey,
        url: peer.endpoint,
        state: stateOf(peer),
        attestation: attestationOf(peer),
      })),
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
