import { LISTING_PAGE_WIRES } from '../../mesh/listing-reader.ts';
import { sizeOf } from '../../protocol/descriptor.ts';
import { isPrivateEndpoint } from '../../protocol/endpoint.ts';
import { type Heartbeat, peerId } from '../../protocol/heartbeat.ts';
import { CLOCK_SKEW_SECONDS, unixSeconds } from '../../protocol/time.ts';
import type { Clock } from '../../runtime/clock.ts';
import { AS_JSON, type RelayedPeers } from './message.ts';
import type { OwnDescriptor } from './own-descriptor.ts';
import type { OwnHeartbeats } from './own-heartbeats.ts';
import { descriptorOf, type Peer, type PeerState, type SignedWire } from './peer.ts';
import type { SeenStore } from './seen-store.ts';
import { chain, first, preferring, where } from './sequences.ts';

const REPLY_WIRES = 10;
/** The entries in a reply that are reserved for trusted peers, against a flood of newcomers. */
const REPLY_WIRES_FOR_TRUSTED = 3;
const PEERS_CONSIDERED = 64;
/** Leaves room for the sender's own descriptor and heartbeats in the 16 KiB that a node accepts. */
const MAX_RELAYED_BYTES = 9 * 1024;
/** For how many rounds a newly seen peer is relayed ahead of the others. */
const NEWCOMER_ROUNDS = 3;
/** Keeps a page of the listing within the 1 MiB that readers accept. */
const MAX_PAGE_DESCRIPTOR_BYTES = 384 * 1024;
/** A stock node reads at most this many heartbeats from one DNS answer. */
const DNS_WIRES = 20;

export interface RelayDeps {
  store: SeenStore;
  own: OwnHeartbeats;
  ownDescriptor: OwnDescriptor;
  stateOf: (peer: Peer) => PeerState;
  /** What features add to the peer's entries in a listing. */
  listingFieldsOf: (peer: Peer) => object;
  clock: Clock;
  random: () => number;
}

/** Valid for the current second, or until the store changes. */
interface CachedResponses {
  nowSeconds: number;
  version: number;
  listing?: Buffer;
  dnsWires?: SignedWire[];
}

/** A heartbeat in a listing, with our view of its signer's state. */
interface Entry {
  wire: string;
  state?: PeerState;
}

/** Chooses which heartbeats to relay: in pings and replies, in the listing and in DNS. */
export class Relay {
  readonly #deps: RelayDeps;
  readonly #newcomerMs: number;
  #cached: CachedResponses = { nowSeconds: 0, version: -1 };

  constructor(deps: RelayDeps, { intervalSeconds }: { intervalSeconds: number }) {
    this.#deps = deps;
    this.#newcomerMs = NEWCOMER_ROUNDS * intervalSeconds * 1000;
  }

  /**
   * The heartbeats for a stock node that has pinged us, in its own layout. Most are of the peers
   * that we first saw most recently: ordering by `ts` would relay the same few peers every time.
   */
  reply(ping: Heartbeat): string[] {
    const { layout } = ping;
    const { store, own } = this.#deps;
    const wires = new Set(isPrivateEndpoint(own.endpoint) ? [] : [own.wire(layout)]);
    const sender = peerId(ping);
    const nowSeconds = this.#nowSeconds();
    const fill = (peers: Iterable<Peer>, upTo: number): void => {
      for (const peer of peers) {
        if (wires.size >= upTo) return;
        const held = peer.wires.find((wire) => wire.layout === layout && wire.exp > nowSeconds);
        if (held && peer.id !== sender && this.#mayRelay(peer)) wires.add(held.wire);
      }
    };

    fill(store.newcomers(PEERS_CONSIDERED), REPLY_WIRES - REPLY_WIRES_FOR_TRUSTED);
    fill(first(PEERS_CONSIDERED, store.ranked()), REPLY_WIRES);
    fill(store.newcomers(PEERS_CONSIDERED), REPLY_WIRES);
    return [...wires];
  }

  /**
   * The peers to relay to one of our nodes: a few trusted peers, then newcomers, then a random
   * sample with active peers first. With a small fan-out, relayed heartbeats are what keeps most
   * peers active.
   */
  exchange(listener: Pick<Heartbeat, 'publicKey' | 'endpoint'>): RelayedPeers {
    const { store, stateOf, random } = this.#deps;
    const candidates = chain(
      first(REPLY_WIRES_FOR_TRUSTED, store.shuffledTrusted(PEERS_CONSIDERED, random)),
      where(store.newcomers(REPLY_WIRES - REPLY_WIRES_FOR_TRUSTED), (peer) =>
        store.arrivedWithin(peer, this.#newcomerMs),
      ),
      preferring(
        first(PEERS_CONSIDERED, store.shuffled(random)),
        (peer) => stateOf(peer) === 'active',
      ),
    );

    const relayed: RelayedPeers = { seen: [], descriptors: [] };
    const included = new Set([peerId(listener)]);
    let room = MAX_RELAYED_BYTES;
    for (const peer of candidates) {
      // Layout 2 wins a tie, since the receiver can relay it to the most stock releases.
      const [best] = this.#unexpired(peer).sort(
        (a, b) => b.ts - a.ts || Number(b.layout === 2) - Number(a.layout === 2),
      );
      if (!best || included.has(peer.id) || !this.#mayRelay(peer)) continue;
      const descriptor = descriptorOf(peer);
      const bytes = best.wire.length + (descriptor ? sizeOf(descriptor) : 0);
      if (bytes > room) continue;
      room -= bytes;
      included.add(peer.id);
      relayed.seen.push(best.wire);
      if (descriptor) relayed.descriptors.push(descriptor);
      if (relayed.seen.length === REPLY_WIRES) break;
    }
    return relayed;
  }

  /** The first page of `/v1/nodes/seen`: the highest-ranked peers. `next` pages through all. */
  listing(): Buffer {
    const cached = this.#currentCache();
    if (cached.listing) return cached.listing;

    const { store, own } = this.#deps;
    const ownWires = own.wiresExcept();
    const { peers, isLast } = this.#firstPageOf(
      store.ranked(),
      LISTING_PAGE_WIRES - ownWires.length,
    );
    const best = this.#rowsOf(peers).sort((a, b) => b.ts - a.ts);
    const seen = [...ownWires.map((wire) => ({ wire })), ...best.map(({ entry }) => entry)];
    cached.listing = this.#listingBody(seen, peers, isLast ? undefined : 0);
    return cached.listing;
  }

  /** A further page, in the order first seen, so that no node is missed or repeated. */
  listingAfter(cursor: number): Buffer {
    const rest = this.#deps.store.liveAfter(cursor);
    const { peers, isLast } = this.#firstPageOf(rest, LISTING_PAGE_WIRES);
    const seen = this.#rowsOf(peers).map(({ entry }) => entry);
    return this.#listingBody(seen, peers, isLast ? undefined : peers.at(-1)?.firstSeen);
  }

  /** The heartbeats for `_dnsmesh-seen`. Any that a stock node would drop as too old come last. */
  dnsWires(): SignedWire[] {
    const cached = this.#currentCache();
    if (cached.dnsWires) return cached.dnsWires;

    const { store } = this.#deps;
    const isOld = ({ ts }: SignedWire): number =>
      Number(ts < cached.nowSeconds - CLOCK_SKEW_SECONDS);
    const readable = (peer: Peer): SignedWire[] =>
      this.#unexpired(peer)
        .filter(({ layout }) => layout >= 2)
        .sort((a, b) => isOld(a) - isOld(b) || b.layout - a.layout);
    const isRelayable = (peer: Peer): boolean => readable(peer).length > 0 && this.#mayRelay(peer);
    cached.dnsWires = [store.trusted(), store.strangers()]
      .flatMap((peers) => [...first(DNS_WIRES, where(peers, isRelayable))])
      .flatMap((peer) => readable(peer).slice(0, 1))
      .sort((a, b) => isOld(a) - isOld(b))
      .slice(0, DNS_WIRES);
    return cached.dnsWires;
  }

  #firstPageOf(candidates: Iterable<Peer>, maxWires: number): { peers: Peer[]; isLast: boolean } {
    const peers: Peer[] = [];
    let [wires, bytes] = [0, 0];
    for (const peer of candidates) {
      wires += this.#unexpired(peer).length;
      bytes += peer.descriptor ? sizeOf(peer.descriptor) : 0;
      if (wires > maxWires || bytes > MAX_PAGE_DESCRIPTOR_BYTES) return { peers, isLast: false };
      peers.push(peer);
    }
    return { peers, isLast: true };
  }

  #rowsOf(peers: Peer[]): { ts: number; entry: Entry }[] {
    const { stateOf, listingFieldsOf } = this.#deps;
    return peers.flatMap((peer) => {
      const [state, fields] = [stateOf(peer), listingFieldsOf(peer)];
      return this.#unexpired(peer).map(({ ts, wire }) => ({
        ts,
        entry: { wire, state, ...fields },
      }));
    });
  }

  #listingBody(seen: Entry[], page: Peer[], next: number | undefined): Buffer {
    const { own, ownDescriptor } = this.#deps;
    const descriptors = page.flatMap((peer) => descriptorOf(peer) ?? []);
    return AS_JSON.encode({
      version: 1,
      self: { endpoint: own.endpoint, operator_spk_hex: own.publicKey, enabled: true },
      seen,
      next: next?.toString(),
      descriptors,
      ...ownDescriptor.signList({ wires: seen.map(({ wire }) => wire), descriptors }),
    });
  }

  #mayRelay(peer: Peer): boolean {
    return !peer.isPrivate && this.#deps.stateOf(peer) !== 'dead';
  }

  #unexpired({ wires }: Peer): SignedWire[] {
    const nowSeconds = this.#nowSeconds();
    return wires.filter(({ exp }) => exp > nowSeconds);
  }

  #nowSeconds(): number {
    return unixSeconds(this.#deps.clock.now());
  }

  #currentCache(): CachedResponses {
    const [nowSeconds, { version }] = [this.#nowSeconds(), this.#deps.store];
    if (this.#cached.nowSeconds !== nowSeconds || this.#cached.version !== version) {
      this.#cached = { nowSeconds, version };
    }
    return this.#cached;
  }
}
