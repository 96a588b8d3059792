import type { Descriptor } from '../../protocol/descriptor.ts';
import { type Heartbeat, peerId } from '../../protocol/heartbeat.ts';
import { isPostdated, unixSeconds } from '../../protocol/time.ts';
import { BoundedMap } from '../../runtime/bounded-map.ts';
import { ClockOffset } from '../../runtime/clock-offset.ts';
import type { Clock } from '../../runtime/clock.ts';
import { newerOf, type Peer, peerOf, type SeenNode, withoutPostdated } from './peer.ts';
import { chain, first, shuffled, where } from './sequences.ts';
import { SortedList } from './sorted-list.ts';

export interface SeenPersistence {
  load(): Promise<SeenNode[]>;
  save(node: SeenNode): void;
  remove(node: SeenNode): void;
  /** Resolves once all that was saved or removed is on disk. */
  commit(): Promise<void>;
}

export interface SeenStoreDeps {
  persistence: SeenPersistence;
  clock: Clock;
  isConfigured: (origin: string) => boolean;
  /** A peer that is not allowed is treated as expired: it is not listed, relayed or probed. */
  isAllowed?: (peer: Peer) => boolean;
}

/**
 * A full store evicts the lowest rank first. A stranger is a peer that is not configured and has
 * never answered us. Keys cost nothing to make, so strangers can displace only strangers.
 */
const EVICTION_RANK = { expired: 0, stranger: 1, answered: 2, configured: 3 } as const;

/** More than a reply relays as newcomers. */
const RECENT_ARRIVALS = 64;

const byArrival = (a: Peer, b: Peer): number => a.firstSeen - b.firstSeen;
const byLastHeard = (a: Peer, b: Peer): number => a.receivedAt - b.receivedAt || byArrival(a, b);
const bySignedTime = (a: Peer, b: Peer): number =>
  a.signedAtSeconds - b.signedAtSeconds || byArrival(b, a);

/**
 * The peer table: the verified heartbeats of other nodes. "Live" means unexpired, not postdated
 * and allowed.
 */
export class SeenStore {
  /** Changes whenever the content does. */
  version = 0;
  readonly #deps: SeenStoreDeps;
  readonly #maxRows: number;
  readonly #peers = new Map<string, Peer>();
  /** Each set is in the order first seen. */
  readonly #idsByOrigin = new Map<string, Set<string>>();
  readonly #arrivals = new SortedList(byArrival);
  /** Each peer is in one of three lists, by its eviction rank at its last change or sweep. */
  readonly #trusted = new SortedList(bySignedTime);
  readonly #strangers = new SortedList(bySignedTime);
  readonly #expired = new SortedList(bySignedTime);
  /** Monotonic times, by id. `firstSeen` never falls, so a wrong date would stay in it. */
  readonly #recentArrivals = new BoundedMap<string, { at: number }>(RECENT_ARRIVALS);
  readonly #offset: ClockOffset;
  #lastFirstSeen = 0;
  #victims: Peer[] = [];

  private constructor(deps: SeenStoreDeps, maxRows: number) {
    this.#deps = deps;
    this.#maxRows = maxRows;
    this.#offset = new ClockOffset(deps.clock);
  }

  static async open(deps: SeenStoreDeps, maxRows: number): Promise<SeenStore> {
    const { clock, persistence, isConfigured, isAllowed } = deps;
    const store = new SeenStore({ clock, persistence, isConfigured, isAllowed }, maxRows);
    const nodes = await persistence.load();
    for (const node of nodes.sort((a, b) => a.firstSeen - b.firstSeen)) {
      // Two replicas may have stored the same time.
      store.#insert({ ...node, firstSeen: store.#nextFirstSeen(node.firstSeen) });
    }
    store.#evict();
    return store;
  }

  get size(): number {
    return this.#peers.size;
  }

  get(id: string): Peer | undefined {
    return this.#peers.get(id);
  }

  /** The nodes with an unexpired wire, in the order first seen. */
  live(): Peer[] {
    return this.#arrivals.toArray().filter(this.#liveNow());
  }

  /** The live nodes that were first seen after `cursor`. */
  liveAfter(cursor: number): Iterable<Peer> {
    const later = this.#arrivals.from(({ firstSeen }) => firstSeen > cursor);
    return where(later, this.#liveNow());
  }

  /** Of the `count` nodes first seen most recently, the live nodes, latest first. */
  newcomers(count: number): Iterable<Peer> {
    return where(first(count, this.#arrivals.backwards()), this.#liveNow());
  }

  /** Whether one of the latest newcomers was first seen within the last `ms`. */
  arrivedWithin({ id }: Peer, ms: number): boolean {
    const arrival = this.#recentArrivals.peek(id);
    return arrival !== undefined && this.#deps.clock.monotonicNow() - arrival.at < ms;
  }

  /** The live seeds, members and peers that have answered, newest heartbeat first. */
  trusted(): Iterable<Peer> {
    return where(this.#trusted.backwards(), this.#liveNow());
  }

  /** The other live peers, in the same order. */
  strangers(): Iterable<Peer> {
    return where(this.#strangers.backwards(), this.#liveNow());
  }

  ranked(): Iterable<Peer> {
    return chain(this.trusted(), this.strangers());
  }

  /** The live peers, in random order. */
  shuffled(random: () => number): Iterable<Peer> {
    return where(shuffled(random, this.#trusted, this.#strangers), this.#liveNow());
  }

  /** Of the `count` trusted peers with the newest heartbeats, the live peers, in random order. */
  shuffledTrusted(count: number, random: () => number): Iterable<Peer> {
    return where(shuffled(random, [...first(count, this.#trusted.backwards())]), this.#liveNow());
  }

  /** The live peer that has claimed `origin` for longest. Anyone can claim any origin. */
  holderOf(origin: string): Peer | undefined {
    for (const id of this.#idsByOrigin.get(origin) ?? []) {
      const peer = this.#peers.get(id);
      if (peer && this.#isLive(peer)) return peer;
    }
    return undefined;
  }

  /** The node that last answered us at `origin`, even if it is expired or not allowed. */
  answererAt(origin: string): Peer | undefined {
    return this.#claimantsOf(origin).find(({ answeredAt }) => answeredAt > 0);
  }

  evictionRankOf(peer: Peer): number {
    if (!this.#isLive(peer)) return EVICTION_RANK.expired;
    const answered = peer.answeredAt > 0;
    const configured =
      this.#deps.isConfigured(peer.origin) && (answered || this.holderOf(peer.origin) === peer);
    if (configured) return EVICTION_RANK.configured;
    return answered ? EVICTION_RANK.answered : EVICTION_RANK.stranger;
  }

  /** An older `ts` never replaces a newer. `answered`: the node itself sent the heartbeat. */
  put(heartbeat: Heartbeat & Pick<SeenNode, 'descriptor'>, answered = false): void {
    const { publicKey, endpoint, layout, wire, zone, ts, exp } = heartbeat;
    const now = this.#deps.clock.now();
    const known = this.#peers.get(peerId(heartbeat));
    const kept = withoutPostdated(known, unixSeconds(now));
    const held = kept.wires.find((other) => other.layout === layout);
    if (held && (held.ts > ts || held.wire === wire)) {
      if (known && answered) this.markAnswered(known);
      return;
    }

    const others = kept.wires.filter((other) => other !== held);
    const fresh = {
      wires: others.concat({ layout, wire, zone, ts, exp }),
      descriptor: newerOf(kept.descriptor, heartbeat.descriptor),
      receivedAt: now,
      answeredAt: answered ? now : (known?.answeredAt ?? 0),
    };
    if (known && this.#isLive(known)) {
      this.#replace(known, fresh);
      return;
    }
    // A node that returns after its heartbeats expired counts as a newcomer.
    if (known) this.#remove(known);
    this.#deps.persistence.save(this.#arrive({ publicKey, endpoint, firstSeen: now, ...fresh }));
    this.#evict();
  }

  /**
   * Merges a row from another replica or a backup. `save` stores the merged row, which is needed if
   * a pending change of ours would otherwise overwrite the other replica's change.
   */
  absorb(node: SeenNode, save: boolean): void {
    const known = this.#peers.get(peerId(node));
    const kept = withoutPostdated(known, this.#nowSeconds());
    const wires = [...kept.wires, ...node.wires]
      .sort((a, b) => b.ts - a.ts)
      .filter(({ layout }, index, all) => all.findIndex((w) => w.layout === layout) === index);
    const merged = {
      wires,
      descriptor: newerOf(kept.descriptor, node.descriptor),
      receivedAt: Math.max(node.receivedAt, known?.receivedAt ?? 0),
      answeredAt: Math.max(node.answeredAt, (save ? known?.answeredAt : 0) ?? 0),
    };

    let peer: Peer;
    if (known && this.#isLive(known)) {
      peer = this.#update(known, merged);
    } else {
      if (known) this.#forget(known);
      peer = this.#arrive({ ...node, ...merged });
    }
    if (save) this.#deps.persistence.save(peer);
    this.#evict();
  }

  /** Sets a known node's descriptor, unless the stored descriptor is newer. */
  describe(id: string, offered: Descriptor): void {
    const known = this.#peers.get(id);
    const descriptor = newerOf(withoutPostdated(known, this.#nowSeconds()).descriptor, offered);
    if (known && descriptor !== known.descriptor) this.#replace(known, { descriptor });
  }

  markAnswered(peer: Peer): void {
    this.#replace(peer, { answeredAt: this.#deps.clock.now() });
  }

  /** The node at `origin` has proved its key, so other keys there no longer count as answered. */
  demoteOthers(origin: string, publicKey: string): void {
    for (const peer of this.#claimantsOf(origin)) {
      if (peer.answeredAt && peer.publicKey !== publicKey) this.#replace(peer, { answeredAt: 0 });
    }
  }

  commit(): Promise<void> {
    return this.#deps.persistence.commit();
  }

  /** Drops the nodes whose heartbeats expired more than `retentionSeconds` ago. */
  sweep(retentionSeconds: number): Promise<void> {
    // A step of the wall clock can make every peer look long expired, so it restarts the retention.
    const isSteady = this.#offset.steadySeconds >= retentionSeconds;
    const cutoff = isSteady ? this.#nowSeconds() - retentionSeconds : -Infinity;
    for (const peer of this.#peers.values()) {
      if (peer.expiresAtSeconds < cutoff) this.#remove(peer);
      else this.#rank(peer);
    }
    return this.commit();
  }

  #claimantsOf(origin: string): Peer[] {
    return [...(this.#idsByOrigin.get(origin) ?? [])].flatMap((id) => this.get(id) ?? []);
  }

  #nowSeconds(): number {
    return unixSeconds(this.#deps.clock.now());
  }

  #isLive(peer: Peer, nowSeconds = this.#nowSeconds()): boolean {
    return isCurrent(peer, nowSeconds) && (this.#deps.isAllowed?.(peer) ?? true);
  }

  /** Reads the clock once for many peers. */
  #liveNow(): (peer: Peer) => boolean {
    const nowSeconds = this.#nowSeconds();
    return (peer) => this.#isLive(peer, nowSeconds);
  }

  #nextFirstSeen(earliest: number): number {
    return Math.max(earliest, this.#lastFirstSeen + 1);
  }

  #arrive(node: SeenNode): Peer {
    const peer = this.#insert({ ...node, firstSeen: this.#nextFirstSeen(node.firstSeen) });
    this.#recentArrivals.set(peer.id, { at: this.#deps.clock.monotonicNow() });
    return peer;
  }

  #insert(node: SeenNode): Peer {
    const peer = peerOf(node);
    const { id, origin } = peer;
    this.#lastFirstSeen = peer.firstSeen;
    this.#idsByOrigin.set(origin, (this.#idsByOrigin.get(origin) ?? new Set<string>()).add(id));
    return this.#hold(peer);
  }

  #update(known: Peer, changes: Partial<SeenNode>): Peer {
    this.#unrank(known);
    return this.#hold(peerOf({ ...known, ...changes }, known));
  }

  #replace(known: Peer, changes: Partial<SeenNode>): void {
    this.#deps.persistence.save(this.#update(known, changes));
  }

  #hold(peer: Peer): Peer {
    this.#peers.set(peer.id, peer);
    this.#arrivals.set(peer);
    this.#listFor(peer).set(peer);
    this.version++;
    return peer;
  }

  #listFor(peer: Peer): SortedList<Peer> {
    if (!isCurrent(peer, this.#nowSeconds())) return this.#expired;
    return this.evictionRankOf(peer) > EVICTION_RANK.stranger ? this.#trusted : this.#strangers;
  }

  /** A peer's eviction rank also changes when it expires, or when the seeds or members change. */
  #rank(peer: Peer): void {
    const list = this.#listFor(peer);
    if (list.has(peer)) return;
    this.#unrank(peer);
    list.set(peer);
  }

  #unrank(peer: Peer): void {
    for (const list of [this.#strangers, this.#trusted, this.#expired]) list.delete(peer);
  }

  #remove(peer: Peer): void {
    this.#forget(peer);
    this.#deps.persistence.remove(peer);
  }

  #forget(peer: Peer): void {
    this.#peers.delete(peer.id);
    this.#arrivals.delete(peer);
    this.#unrank(peer);
    const ids = this.#idsByOrigin.get(peer.origin);
    ids?.delete(peer.id);
    if (ids?.size === 0) this.#idsByOrigin.delete(peer.origin);
    this.version++;
  }

  #evict(): void {
    while (this.#peers.size > this.#maxRows) {
      if (this.#victims.length === 0) this.#victims = this.#chooseVictims();
      const victim = this.#victims.pop();
      // Skip a peer that was updated after we picked it for eviction.
      if (victim && this.#peers.get(victim.id) === victim) this.#remove(victim);
    }
  }

  /** Picks a batch, in reverse order, so that a flood does not cost a sort for each heartbeat. */
  #chooseVictims(): Peer[] {
    const expendable = [...this.#expired.toArray(), ...this.#strangers.toArray()].filter(
      (peer) => this.evictionRankOf(peer) <= EVICTION_RANK.stranger,
    );
    const batch = Math.max(1, Math.ceil(expendable.length / 16));
    return (expendable.length > 0 ? expendable : this.#arrivals.toArray())
      .map((peer) => ({ peer, evictionRank: this.evictionRankOf(peer) }))
      .sort((a, b) => a.evictionRank - b.evictionRank || byLastHeard(a.peer, b.peer))
      .slice(0, batch)
      .map(({ peer }) => peer)
      .reverse();
  }
}

function isCurrent({ signedAtSeconds, expiresAtSeconds }: Peer, nowSeconds: number): boolean {
  return expiresAtSeconds > nowSeconds && !isPostdated(signedAtSeconds, nowSeconds);
}
