import type { Kademlia, Placement } from '../../../mesh/dht/kademlia.ts';
import type { Contact } from '../../../mesh/dht/routing-table.ts';
import { canonicalJson } from '../../../protocol/canonical-json.ts';
import {
  type Claim,
  isWithdrawn,
  MAX_LIFETIME_SECONDS,
  signValue,
  subjectOf,
} from '../../../protocol/dht/advert.ts';
import type { Address } from '../../../protocol/dht/fields.ts';
import { K } from '../../../protocol/dht/keyspace.ts';
import type { SigningKey } from '../../../protocol/keys.ts';
import { messageOf } from '../../../protocol/parsed.ts';
import { isPostdated, MINUTE, unixSeconds } from '../../../protocol/time.ts';
import { backoffMs, jittered } from '../../../runtime/backoff.ts';
import { ClockOffset } from '../../../runtime/clock-offset.ts';
import type { Runtime } from '../../../runtime/tasks.ts';
import type { DhtMetrics } from './metrics.ts';
import { OWN, type ValueStore } from './value-store.ts';

const TICK_MS = 1000;
const RETRY = { firstMs: 2000 };
/** For this long after a lookup, an advert is republished to the same holders. */
const REUSE_HOLDERS_MS = 5 * MINUTE * 1000;

export interface DesiredAdvert {
  claim: Claim;
  lifetimeSeconds: number;
  /** When the manifest or grant behind the advert expires. */
  notAfterSeconds?: number;
}

export interface AdvertiserDeps extends Runtime {
  key: SigningKey;
  address: () => Address;
  kademlia: Kademlia;
  values: ValueStore;
  desired: () => Promise<DesiredAdvert[]>;
  random: () => number;
  metrics?: DhtMetrics;
}

/** The publication state of one of our adverts. Times in milliseconds are monotonic. */
interface AdvertState {
  claim: Claim;
  /** The claim and the address as they were last published. */
  snapshot?: string;
  issuedAtSeconds: number;
  publishedAt: number;
  dueAt: number;
  /** Consecutive attempts in which some node did not store the advert. */
  failures: number;
  holders: Contact[];
  lookedUpAt: number;
  contactCount: number;
}

/** Publishes and republishes the node's own adverts, and withdraws those for dropped content. */
export class Advertiser {
  readonly #deps: AdvertiserDeps;
  readonly #republishMs: number;
  readonly #offset: ClockOffset;
  readonly #states = new Map<string, AdvertState>();
  readonly #inFlight = new Map<string, Promise<unknown>>();

  constructor(deps: AdvertiserDeps, republishSeconds: number) {
    this.#deps = deps;
    this.#republishMs = republishSeconds * 1000;
    this.#offset = new ClockOffset(deps.clock);
  }

  async run(signal: AbortSignal): Promise<void> {
    try {
      await this.#loadPublished();
      while (!signal.aborted) {
        await this.#startDue(signal);
        await this.#deps.clock.sleep(TICK_MS, signal);
      }
    } finally {
      await Promise.all(this.#inFlight.values());
    }
  }

  /** Loads the adverts of an earlier process or leader, which must be superseded or withdrawn. */
  async #loadPublished(): Promise<void> {
    this.#states.clear();
    for (const { payload } of await this.#deps.values.own()) {
      if (!isWithdrawn(payload)) this.#stateOf(payload).issuedAtSeconds = payload.issued_at;
    }
  }

  async #startDue(signal: AbortSignal): Promise<void> {
    const desired = await this.#deps.desired();
    const contacts = this.#deps.kademlia.table.live.length;
    const due = [...this.#withdrawals(desired), ...desired].filter(({ claim }) =>
      this.#isDue(claim, contacts),
    );
    const isContent = ({ claim }: DesiredAdvert): boolean => claim.type === 'content';
    // One content advert a second stays within a holder's rate limit. The most overdue goes first.
    const content = due
      .filter(isContent)
      .map((item) => ({ item, since: this.#dueSince(item.claim) }))
      .sort((a, b) => a.since - b.since)
      .slice(0, 1)
      .map(({ item }) => item);

    for (const item of [...due.filter((other) => !isContent(other)), ...content]) {
      const name = this.#nameOf(item.claim);
      const publishing = this.#publish(item, signal).then(() => this.#inFlight.delete(name));
      this.#inFlight.set(name, publishing);
    }
  }

  #withdrawals(desired: DesiredAdvert[]): DesiredAdvert[] {
    const names = new Set(desired.map(({ claim }) => this.#nameOf(claim)));
    return [...this.#states].flatMap(([name, { claim }]): DesiredAdvert[] => {
      if (claim.type !== 'content' || names.has(name)) return [];
      const withdrawal = { type: 'content', cid: claim.cid, withdrawn: true } as const;
      return [{ claim: withdrawal, lifetimeSeconds: MAX_LIFETIME_SECONDS.content }];
    });
  }

  #isDue(claim: Claim, contacts: number): boolean {
    if (this.#inFlight.has(this.#nameOf(claim))) return false;
    const { snapshot, publishedAt, dueAt, contactCount } = this.#stateOf(claim);
    // Republish when the network has grown, since other nodes may now be nearest to the key.
    const hasGrown = contacts > (contactCount < K ? contactCount : 2 * contactCount);
    // An advert from before a step of the wall clock may carry a wrong date.
    const isMisdated = publishedAt < this.#offset.steppedAt;
    const isOverdue = dueAt <= this.#deps.clock.monotonicNow();
    return hasGrown || isMisdated || isOverdue || snapshot !== this.#snapshotOf(claim);
  }

  /** A changed advert goes before any that only needs republishing. */
  #dueSince(claim: Claim): number {
    const { snapshot, dueAt } = this.#stateOf(claim);
    return snapshot === this.#snapshotOf(claim) ? dueAt : 0;
  }

  async #publish(desired: DesiredAdvert, signal: AbortSignal): Promise<void> {
    const { clock, log, random, metrics, kademlia } = this.#deps;
    const { claim, lifetimeSeconds } = desired;
    const state = this.#stateOf(claim);
    state.publishedAt = clock.monotonicNow();
    state.snapshot = this.#snapshotOf(claim);
    state.contactCount = kademlia.table.live.length;

    const placement = await this.#place(desired, signal).catch((error: unknown) => {
      log.debug({ type: claim.type, error: messageOf(error) }, 'advert not published');
      return { holders: [], asked: 0 };
    });
    const result = resultOf(placement);
    metrics?.publishes.inc({ type: claim.type, result });
    state.holders = placement.holders;
    state.failures = result === 'ok' ? 0 : state.failures + 1;

    const renewMs = jittered(Math.min((lifetimeSeconds * 1000) / 2, this.#republishMs), random);
    const retryMs = result === 'ok' ? Infinity : backoffMs(state.failures, RETRY);
    state.dueAt = state.publishedAt + Math.min(renewMs, retryMs);
    // Once the back-off exceeds the lifetime, the withdrawn advert has expired anyway.
    const isOver = result === 'ok' || retryMs > lifetimeSeconds * 1000;
    if (isWithdrawn(claim) && isOver) this.#states.delete(this.#nameOf(claim));
  }

  async #place(desired: DesiredAdvert, signal: AbortSignal): Promise<Placement> {
    const { clock, key, address, values, kademlia } = this.#deps;
    const { claim, lifetimeSeconds, notAfterSeconds = Infinity } = desired;
    const state = this.#stateOf(claim);
    state.issuedAtSeconds = nextIssueTime(state.issuedAtSeconds, unixSeconds(clock.now()));
    const issued_at = state.issuedAtSeconds;
    const expires_at = Math.min(issued_at + lifetimeSeconds, notAfterSeconds);
    const value = signValue({ ...claim, ...address(), issued_at, expires_at }, key);
    await values.put(value, OWN);

    const now = clock.monotonicNow();
    const isFresh = state.failures === 0 && now < state.lookedUpAt + REUSE_HOLDERS_MS;
    if (isFresh && state.holders.length >= K - 1) {
      return kademlia.store(value, signal, state.holders);
    }
    state.lookedUpAt = now;
    return kademlia.store(value, signal);
  }

  #stateOf(claim: Claim): AdvertState {
    const name = this.#nameOf(claim);
    const state = this.#states.get(name) ?? {
      claim,
      issuedAtSeconds: 0,
      publishedAt: -Infinity,
      dueAt: 0,
      failures: 0,
      holders: [],
      lookedUpAt: -Infinity,
      contactCount: 0,
    };
    this.#states.set(name, state);
    return state;
  }

  #nameOf(claim: Claim): string {
    return `${claim.type} ${subjectOf(claim, this.#deps.kademlia.id)}`;
  }

  #snapshotOf(claim: Claim): string {
    return canonicalJson([claim, this.#deps.address()]);
  }
}

/**
 * Holders accept only a later issue time, and two changes may come within one second. They refuse
 * a postdated advert, so a time from when the clock ran ahead is not followed.
 */
function nextIssueTime(lastSeconds: number, nowSeconds: number): number {
  const nextSeconds = Math.max(nowSeconds, lastSeconds + 1);
  return isPostdated(nextSeconds, nowSeconds) ? nowSeconds : nextSeconds;
}

function resultOf({ holders, asked }: Placement): 'ok' | 'partial' | 'failed' {
  if (holders.length === 0) return 'failed';
  return holders.length === asked ? 'ok' : 'partial';
}
