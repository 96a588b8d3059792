import { messageOf } from '../../../protocol/parsed.ts';
import type { Peer } from '../../../protocol/rendezvous/peer.ts';
import type { Sighting } from '../../../protocol/rendezvous/proof.ts';
import type { TopicRecord } from '../../../protocol/rendezvous/record.ts';
import { sample } from '../../../runtime/random.ts';
import { Notifier, type Runtime, sleepUntilChange } from '../../../runtime/tasks.ts';
import type { Leads } from '../../gossip/leads.ts';
import type { Members } from './members.ts';
import type { Counters } from './metrics.ts';

export const MAX_NEIGHBORS = 32;
export const MAX_DIALS = 64;
const MAX_FAILURES = 3;
/** Long enough for one exchange. After that, only a proof keeps an origin vouched for. */
const DIAL_LEAD_MS = 15_000;

export interface NeighborsDeps extends Runtime {
  self: Peer;
  isSibling: (peer: Peer) => boolean;
  exchange: (peer: Peer, signal: AbortSignal) => Promise<Sighting[]>;
  members: Members;
  /** Leads for peers being dialled. Kept apart, so that they cannot shorten a member's lead. */
  dialLeads: Leads;
  counters: Counters;
  random: () => number;
}

/** The nodes outside this cluster that answer this node's calls and prove the secret. */
export class Neighbors {
  readonly changes = new Notifier();
  readonly #deps: NeighborsDeps;
  readonly #table = new Map<string, { peer: Peer; failures: number }>();
  readonly #dials = new Map<string, Promise<void>>();
  readonly #callers = new Map<string, Peer>();
  readonly #called = new Notifier();
  /** Rises at each `clear`, so that a proof of an earlier secret does not count. */
  #generation = 0;

  constructor(deps: NeighborsDeps) {
    this.#deps = deps;
  }

  /** A node may turn out to be a sibling after it has been met. */
  list(): Peer[] {
    const peers = [...this.#table.values()].map(({ peer }) => peer);
    return peers.filter((peer) => !this.#deps.isSibling(peer));
  }

  get isJoined(): boolean {
    return this.list().length > 0;
  }

  /** The nodes that these records name and that could become neighbours, publishers first. */
  candidatesIn(records: TopicRecord[]): Peer[] {
    const shuffled = sample(records, records.length, this.#deps.random);
    const named = [
      ...shuffled.map(({ publisher }) => publisher),
      ...shuffled.flatMap(({ peers }) => peers),
    ];
    return named
      .filter((peer, index) => named.findIndex(({ origin }) => origin === peer.origin) === index)
      .filter((peer) => this.#isCandidate(peer));
  }

  /** Never rejects. */
  dial(peer: Peer, signal: AbortSignal): Promise<void> {
    const running = this.#dials.get(peer.origin);
    if (running) return running;
    if (this.#dials.size >= MAX_DIALS && !this.#table.has(peer.origin)) return Promise.resolve();
    const dial = this.#attempt(peer, signal).finally(() => this.#dials.delete(peer.origin));
    this.#dials.set(peer.origin, dial);
    return dial;
  }

  /** A caller has proved the secret, but is a neighbour only once it answers a call itself. */
  callBack(caller: Peer): void {
    if (!this.#isCandidate(caller) || this.#table.size + this.#callers.size >= MAX_NEIGHBORS) {
      return;
    }
    this.#callers.set(caller.origin, caller);
    this.#called.notify();
  }

  /** Checks every neighbour in each round, and calls back in between. */
  async run(roundMs: number, signal: AbortSignal): Promise<void> {
    const { clock } = this.#deps;
    let roundAt = clock.monotonicNow();
    while (!signal.aborted) {
      const due = [...this.#callers.values()];
      this.#callers.clear();
      if (clock.monotonicNow() - roundAt >= roundMs) {
        roundAt = clock.monotonicNow();
        this.#dropSiblings();
        due.push(...this.list());
      }
      for (const peer of due) void this.dial(peer, signal);
      const leftMs = roundAt + roundMs - clock.monotonicNow();
      await sleepUntilChange(clock, leftMs, [this.#called], signal);
    }
    await Promise.all(this.#dials.values());
    this.clear();
  }

  clear(): void {
    this.#generation++;
    this.#table.clear();
    this.#callers.clear();
    this.changes.notify();
  }

  #isCandidate(peer: Peer): boolean {
    const { self, isSibling } = this.#deps;
    const isNeighbor = this.#table.get(peer.origin)?.peer.publicKey === peer.publicKey;
    return peer.origin !== self.origin && !isNeighbor && !isSibling(peer);
  }

  async #attempt(peer: Peer, signal: AbortSignal): Promise<void> {
    const { clock, log, exchange, members, dialLeads, counters } = this.#deps;
    const generation = this.#generation;
    // Ages count from before the call, so that no time in transit makes a dead member younger.
    const startedAt = clock.monotonicNow();
    dialLeads.add({ origin: peer.origin, lifetimeMs: DIAL_LEAD_MS, vouched: true });
    try {
      const sightings = await exchange(peer, signal);
      if (generation !== this.#generation) return;
      counters.proofsSent.inc({ result: 'ok' });
      for (const { ageMs, ...member } of [{ ...peer, ageMs: 0 }, ...sightings]) {
        members.note({ ...member, seenAt: startedAt - ageMs });
      }
      this.#admit(peer);
    } catch (error) {
      if (signal.aborted) return;
      counters.proofsSent.inc({ result: 'failed' });
      log.debug({ peer: peer.origin, error: messageOf(error) }, 'rendezvous peer did not answer');
      this.#countFailure(peer, messageOf(error));
    }
  }

  #admit(peer: Peer): void {
    const { log, random } = this.#deps;
    const isNew = !this.#table.has(peer.origin);
    // A merge must be able to add its link to a full table.
    if (isNew && this.#table.size >= MAX_NEIGHBORS) {
      for (const origin of sample([...this.#table.keys()], 1, random)) this.#table.delete(origin);
    }
    this.#table.set(peer.origin, { peer, failures: 0 });
    if (!isNew) return;
    log.info({ peer: peer.origin }, 'rendezvous neighbour found');
    this.changes.notify();
  }

  #countFailure({ origin, publicKey }: Peer, error: string): void {
    const neighbor = this.#table.get(origin);
    if (neighbor?.peer.publicKey !== publicKey) return;
    neighbor.failures++;
    if (neighbor.failures < MAX_FAILURES) return;
    this.#table.delete(origin);
    this.#deps.log.info({ peer: origin, error }, 'rendezvous neighbour lost');
    this.changes.notify();
  }

  #dropSiblings(): void {
    for (const [origin, { peer }] of this.#table) {
      if (this.#deps.isSibling(peer)) this.#table.delete(origin);
    }
  }
}
