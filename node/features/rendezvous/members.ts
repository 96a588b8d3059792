import { hashOf } from '../../../protocol/rendezvous/keys.ts';
import type { Peer } from '../../../protocol/rendezvous/peer.ts';
import { MAX_REPLY_MEMBERS, type Sighting } from '../../../protocol/rendezvous/proof.ts';
import { MAX_MESSAGE_HASHES } from '../../../protocol/rendezvous/record.ts';
import { MINUTE } from '../../../protocol/time.ts';
import type { Clock } from '../../../runtime/clock.ts';
import { sample } from '../../../runtime/random.ts';
import type { Leads } from '../../gossip/leads.ts';

export const MAX_MEMBERS = 256;
/** A sighting travels one hop in each round of checks, and this allows for ten hops. */
const MEMBER_LIFETIME_MS = 5 * MINUTE * 1000;
/** More than a record holds, so that the next lowest hash is known when a member leaves. */
const ALWAYS_TOLD = 8;

export interface Member extends Peer {
  /** When the member last proved the secret to anyone, by this process's monotonic clock. */
  seenAt: number;
}

/** A member as replicas tell each other of it: `seenAt` is in Unix milliseconds. */
export type DatedMember = Member;

interface Ranked extends Member {
  hash: string;
}

export interface MembersDeps {
  self: Peer;
  leads: Leads;
  clock: Clock;
  random: () => number;
}

/** The topic's other live nodes, which gossip may dial. When full, keeps the lowest hashes. */
export class Members {
  readonly #deps: MembersDeps;
  readonly #byOrigin = new Map<string, Ranked>();

  constructor(deps: MembersDeps) {
    this.#deps = deps;
  }

  note({ publicKey, origin, seenAt }: Member): void {
    const { self, leads, clock } = this.#deps;
    const lifetimeMs = seenAt + MEMBER_LIFETIME_MS - clock.monotonicNow();
    const isNews = seenAt > (this.#byOrigin.get(origin)?.seenAt ?? -Infinity);
    if (origin === self.origin || lifetimeMs <= 0 || !isNews) return;

    this.#byOrigin.set(origin, { publicKey, origin, seenAt, hash: hashOfKey(publicKey) });
    const surplus = this.#byOrigin.size > MAX_MEMBERS ? this.live()[MAX_MEMBERS] : undefined;
    if (surplus) this.#byOrigin.delete(surplus.origin);
    if (this.#byOrigin.has(origin)) leads.add({ origin, lifetimeMs, vouched: true });
  }

  /** Lowest hash first. */
  live(): Ranked[] {
    const oldest = this.#deps.clock.monotonicNow() - MEMBER_LIFETIME_MS;
    for (const [origin, { seenAt }] of this.#byOrigin) {
      if (seenAt <= oldest) this.#byOrigin.delete(origin);
    }
    return [...this.#byOrigin.values()].sort((a, b) => a.hash.localeCompare(b.hash, 'en'));
  }

  /** The group's fingerprint (the "message hashes" of a record). A lone node has none. */
  lowestHashes(): string[] {
    const others = this.live().map(({ hash }) => hash);
    if (others.length === 0) return [];
    const all = new Set([hashOfKey(this.#deps.self.publicKey), ...others]);
    return [...all].sort().slice(0, MAX_MESSAGE_HASHES);
  }

  /** What a caller is told: the members with the lowest hashes, and a sample of the rest. */
  sightings(): Sighting[] {
    const { clock, random } = this.#deps;
    const live = this.live();
    // Siblings may share a key, and must not crowd out the other low hashes.
    const distinct = live.filter(({ hash }, index) => hash !== live[index - 1]?.hash);
    const lowest = distinct.slice(0, ALWAYS_TOLD);
    const rest = live.filter((member) => !lowest.includes(member));
    const told = [...lowest, ...sample(rest, MAX_REPLY_MEMBERS - lowest.length, random)];
    return told.map(({ publicKey, origin, seenAt }) => ({
      publicKey,
      origin,
      ageMs: Math.ceil(clock.monotonicNow() - seenAt),
    }));
  }

  clear(): void {
    for (const origin of this.#byOrigin.keys()) {
      this.#deps.leads.add({ origin, lifetimeMs: 0, vouched: true });
    }
    this.#byOrigin.clear();
  }
}

function hashOfKey(publicKey: string): string {
  return hashOf(Buffer.from(publicKey, 'hex')).toString('hex');
}
