import type { Clock } from '../../protocol/clock.ts';
import { type Descriptor, speaksFor } from '../../protocol/descriptor.ts';
import { isPrivateEndpoint } from '../../protocol/endpoint.ts';
import type { Heartbeat } from '../../protocol/heartbeat.ts';
import { unixSeconds } from '../../protocol/time.ts';

export type SignedWire = Pick<Heartbeat, 'layout' | 'wire' | 'zone' | 'ts' | 'exp'>;

/** One key at one endpoint. Our own times are in milliseconds. */
export interface SeenNode {
  readonly publicKey: string;
  readonly endpoint: string;
  /** The newest of each layout. */
  readonly wires: SignedWire[];
  /** The newest, which may have lapsed: see `descriptorOf`. */
  readonly descriptor?: Descriptor;
  /** Unique, so that it can serve as a cursor. */
  readonly firstSeen: number;
  readonly receivedAt: number;
  /** When it last answered us; 0 for a node that we know only by hearsay. */
  readonly answeredAt: number;
}

export interface Peer extends SeenNode {
  readonly id: string;
  readonly origin: string;
  readonly isPrivate: boolean;
}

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
  /** One that stops being welcome is treated as expired: not listed, relayed or pinged. */
  isWelcome?: (peer: Peer) => boolean;
}

/** A full store evicts the lowest first. Keys are free, so strangers can push out only strangers. */
export const STANDING = { expired: 0, stranger: 1, answered: 2, configured: 3 } as const;

export function newestTs({ wires }: SeenNode): number {
  return Math.max(...wires.map(({ ts }) => ts));
}

export function descriptorOf(node: SeenNode): Descriptor | undefined {
  return node.descriptor && speaksFor(node.descriptor, newestTs(node))
    ? node.descriptor
    : undefined;
}

function newerOf(held?: Descriptor, offered?: Descriptor): Descriptor | undefined {
  if (!held || !offered) return held ?? offered;
  return offered.timestamp < held.timestamp || offered.signature === held.signature
    ? held
    : offered;
}

function lastExp({ wires }: SeenNode): number {
  return Math.max(...wires.map(({ exp }) => exp));
}

/** The verified heartbeats of other nodes. */
export class SeenStore {
  /** Changes whenever the content does. */
  version = 0;
  readonly #deps: SeenStoreDeps;
  readonly #maxRows: number;
  /** In the order first seen, as are the sets of `#idsByOrigin`. */
  readonly #peers = new Map<string, Peer>();
  readonly #idsByOrigin = new Map<string, Set<string>>();
  #arrivals: Peer[] = [];
  #victims: Peer[] = [];

  private constructor(deps: SeenStoreDeps, maxRows: number) {
    this.#deps = deps;
    this.#maxRows = maxRows;
  }

  static async open(deps: SeenStoreDeps, maxRows: number): Promise<SeenStore> {
    const store = new SeenStore(deps, maxRows);
    const nodes = await deps.persistence.load();
    for (const node of nodes.sort((a, b) => a.firstSeen - b.firstSeen)) store.#insert(node);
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
    return [...this.#peers.values()].filter((peer) => this.#isLive(peer));
  }

  /** The live ones among the last `count` nodes to have been first seen, latest first. */
  newcomers(count: number): Peer[] {
    return this.#arrivals
      .slice(-count)
      .reverse()
      .flatMap((arrival) => this.#stillThere(arrival) ?? [])
      .filter((peer) => this.#isLive(peer));
  }

  /** Anyone can claim an endpoint. Failing proof, the claim that we have known longest counts. */
  holderOf(origin: string): Peer | undefined {
    for (const id of this.#idsByOrigin.get(origin) ?? []) {
      const peer = this.#peers.get(id);
      if (peer && this.#isLive(peer)) return peer;
    }
    return undefined;
  }

  /** The node that last answered us at `origin`, welcome or not. */
  answererAt(origin: string): Peer | undefined {
    const claimants = [...(this.#idsByOrigin.get(origin) ?? [])].flatMap(
      (id) => this.get(id) ?? [],
    );
    return claimants.find(({ answeredAt }) => answeredAt > 0);
  }

  standingOf(peer: Peer): number {
    if (!this.#isLive(peer)) return STANDING.expired;
    const answered = peer.answeredAt > 0;
    const configured =
      this.#deps.isConfigured(peer.origin) && (answered || this.holderOf(peer.origin) === peer);
    if (configured) return STANDING.configured;
    return answered ? STANDING.answered : STANDING.stranger;
  }

  /** An older `ts` never replaces a newer one. `answered` says that the node itself replied with it. */
  put(heartbeat: Heartbeat & Pick<SeenNode, 'descriptor'>, answered = false): void {
    const { publicKey, endpoint, layout, wire, zone, ts, exp } = heartbeat;
    const now = this.#deps.clock.now();
    const known = this.#peers.get(publicKey + endpoint);
    const held = known?.wires.find((other) => other.layout === layout);
    if (held && (held.ts > ts || held.wire === wire)) {
      if (known && answered) this.markAnswered(known);
      return;
    }

    const others = known?.wires.filter((other) => other !== held) ?? [];
    const fresh = {
      wires: [...others, { layout, wire, zone, ts, exp }],
      descriptor: newerOf(known?.descriptor, heartbeat.descriptor),
      receivedAt: now,
      answeredAt: answered ? now : (known?.answeredAt ?? 0),
    };
    if (known && this.#isLive(known)) {
      this.#replace({ ...known, ...fresh });
      return;
    }
    // A node that comes back after its wires expired is news again.
    if (known) this.#remove(known);
    const firstSeen = this.#nextFirstSeen(now);
    this.#deps.persistence.save(this.#insert({ publicKey, endpoint, firstSeen, ...fresh }));
    this.#evict();
  }

  /**
   * Takes in what another process knows of a node. With `save`, the result is stored, as it must
   * be if we have a change of our own that would otherwise overwrite theirs.
   */
  absorb(node: SeenNode, save: boolean): void {
    const known = this.#peers.get(node.publicKey + node.endpoint);
    const wires = [...(known?.wires ?? []), ...node.wires]
      .sort((a, b) => b.ts - a.ts)
      .filter(({ layout }, index, all) => all.findIndex((w) => w.layout === layout) === index);
    const merged = {
      wires,
      descriptor: newerOf(known?.descriptor, node.descriptor),
      receivedAt: Math.max(node.receivedAt, known?.receivedAt ?? 0),
      answeredAt: Math.max(node.answeredAt, (save ? known?.answeredAt : 0) ?? 0),
    };

    let peer: Peer;
    if (known && this.#isLive(known)) {
      peer = { ...known, ...merged };
      this.#peers.set(peer.id, peer);
      this.version++;
    } else {
      if (known) this.#forget(known);
      peer = this.#insert({ ...node, ...merged, firstSeen: this.#nextFirstSeen(node.firstSeen) });
    }
    if (save) this.#deps.persistence.save(peer);
    this.#evict();
  }

  /** Gives a node that we hold its descriptor, unless it has a newer one. */
  describe(id: string, offered: Descriptor): void {
    const known = this.#peers.get(id);
    const descriptor = newerOf(known?.descriptor, offered);
    if (known && descriptor !== known.descriptor) this.#replace({ ...known, descriptor });
  }

  markAnswered(peer: Peer): void {
    this.#replace({ ...peer, answeredAt: this.#deps.clock.now() });
  }

  /** The node at `origin` has shown its key, so no other key there can have been what answered. */
  demoteOthers(origin: string, publicKey: string): void {
    for (const id of this.#idsByOrigin.get(origin) ?? []) {
      const peer = this.#peers.get(id);
      if (peer?.answeredAt && peer.publicKey !== publicKey) {
        this.#replace({ ...peer, answeredAt: 0 });
      }
    }
  }

  commit(): Promise<void> {
    return this.#deps.persistence.commit();
  }

  /** Drops the nodes whose wires expired more than `retention` seconds ago. */
  sweep(retention: number): Promise<void> {
    const cutoff = unixSeconds(this.#deps.clock.now()) - retention;
    for (const peer of this.#peers.values()) if (lastExp(peer) < cutoff) this.#remove(peer);
    return this.commit();
  }

  #isLive(peer: Peer): boolean {
    const { clock, isWelcome } = this.#deps;
    return lastExp(peer) > unixSeconds(clock.now()) && (isWelcome?.(peer) ?? true);
  }

  #nextFirstSeen(earliest: number): number {
    return Math.max(earliest, (this.#arrivals.at(-1)?.firstSeen ?? 0) + 1);
  }

  #stillThere({ id, firstSeen }: Peer): Peer | undefined {
    const peer = this.#peers.get(id);
    return peer?.firstSeen === firstSeen ? peer : undefined;
  }

  #insert(node: SeenNode): Peer {
    const { publicKey, endpoint } = node;
    const id = publicKey + endpoint;
    const { origin } = new URL(endpoint);
    const peer = { ...node, id, origin, isPrivate: isPrivateEndpoint(endpoint) };
    this.#peers.set(id, peer);
    this.#idsByOrigin.set(origin, (this.#idsByOrigin.get(origin) ?? new Set<string>()).add(id));
    if (this.#arrivals.length > 2 * this.#peers.size) {
      this.#arrivals = this.#arrivals.flatMap((arrival) => this.#stillThere(arrival) ?? []);
    }
    this.#arrivals.push(peer);
    this.version++;
    return peer;
  }

  #replace(peer: Peer): void {
    this.#peers.set(peer.id, peer);
    this.#deps.persistence.save(peer);
    this.version++;
  }

  #remove(peer: Peer): void {
    this.#forget(peer);
    this.#deps.persistence.remove(peer);
  }

  #forget(peer: Peer): void {
    this.#peers.delete(peer.id);
    const ids = this.#idsByOrigin.get(peer.origin);
    ids?.delete(peer.id);
    if (ids?.size === 0) this.#idsByOrigin.delete(peer.origin);
    this.version++;
  }

  #evict(): void {
    while (this.#peers.size > this.#maxRows) {
      if (this.#victims.length === 0) this.#victims = this.#chooseVictims();
      const victim = this.#victims.pop();
      // One that has changed since it was chosen gets another hearing.
      if (victim && this.#peers.get(victim.id) === victim) this.#remove(victim);
    }
  }

  /** Chooses many at once, worst last, so that a flood does not cost a sort for each heartbeat. */
  #chooseVictims(): Peer[] {
    const ranked = [...this.#peers.values()]
      .map((peer) => ({ peer, standing: this.standingOf(peer) }))
      .sort((a, b) => a.standing - b.standing || a.peer.receivedAt - b.peer.receivedAt);
    return ranked
      .slice(0, Math.ceil(ranked.length / 16))
      .filter(({ standing }, index) => index === 0 || standing <= STANDING.stranger)
      .map(({ peer }) => peer)
      .reverse();
  }
}
