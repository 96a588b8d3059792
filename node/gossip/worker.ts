import { messageOf } from '../../protocol/parsed.ts';
import { MINUTE } from '../../protocol/time.ts';
import { sample } from '../../runtime/random.ts';
import type { Runtime } from '../../runtime/tasks.ts';
import type { GossipTiming } from '../settings/gossip-timing.ts';
import type { GossipMetrics } from './metrics.ts';
import { isConfiguredRole, type Role } from './peer-sources.ts';
import {
  type Candidates,
  choosePingList,
  isDueEarly,
  NEVER,
  type ProbeHistory,
  type Target,
} from './ping-list.ts';

/** One way to exchange heartbeats: HTTP, or DNS. */
export interface Channel<T extends Target> {
  name: 'http' | 'dns';
  probes: ProbeHistory;
  configured(): T[];
  /** Peers that discovery suggests. Each is also probed between rounds, until it has answered. */
  leads?(): T[];
  /** Stale peers that the failure detector needs probed, the most urgent first. */
  stale?(): T[];
  learned(): Omit<Candidates<T>, 'configured'>;
  /** Rejects, with the reason, unless the peer answered. */
  probe(target: T, signal: AbortSignal): Promise<void>;
}

export interface WorkerDeps extends Runtime {
  metrics: GossipMetrics;
  random: () => number;
}

/**
 * Only a profile sets `healthIntervalSeconds`: its fan-out cannot reach every seed and stale peer.
 */
type WorkerSettings = Pick<GossipTiming, 'intervalSeconds' | 'maxPeers' | 'healthIntervalSeconds'>;

const TICK_MS = 1000;
/** Anyone can forge leads, so the rate at which they are probed is capped. */
export const LEADS_PER_TICK = 4;
/** Stock nodes ignore a heartbeat after five minutes, and we publish members' heartbeats in DNS. */
const MEMBER_REFRESH_MS = 2 * MINUTE * 1000;

/** Probes a sample of peers each round. Probes run concurrently, so a dead peer delays no other. */
export class GossipWorker<T extends Target> {
  readonly #channel: Channel<T>;
  readonly #deps: WorkerDeps;
  readonly #intervalMs: number;
  readonly #maxPeers: number;
  readonly #healthMs?: number;
  /** The longest time between two probes of a peer, by role. */
  readonly #refreshMs: Partial<Record<Role, number>>;
  readonly #inFlight = new Map<string, Promise<void>>();
  /** The seeds and members that did not fit in this round's fan-out. */
  #leftOut = new Set<string>();

  constructor(channel: Channel<T>, deps: WorkerDeps, settings: WorkerSettings) {
    this.#channel = channel;
    this.#deps = deps;
    this.#intervalMs = settings.intervalSeconds * 1000;
    this.#maxPeers = settings.maxPeers;
    this.#healthMs = settings.healthIntervalSeconds && settings.healthIntervalSeconds * 1000;
    this.#refreshMs = this.#healthMs ? { seed: this.#healthMs } : { member: MEMBER_REFRESH_MS };
  }

  async run(signal: AbortSignal): Promise<void> {
    const { clock } = this.#deps;
    let roundAt = -Infinity;
    let checkAt = clock.monotonicNow();
    while (!signal.aborted) {
      const now = clock.monotonicNow();
      if (now >= roundAt + this.#intervalMs) {
        roundAt = now;
        void this.#round(signal);
      } else {
        this.#contactEarly(signal);
      }
      if (this.#healthMs && now - checkAt >= this.#healthMs) {
        checkAt = now;
        const stale = this.#channel.stale?.().slice(0, this.#maxPeers) ?? [];
        for (const target of stale) void this.#start(target, signal);
      }
      await clock.sleep(Math.min(TICK_MS, roundAt + this.#intervalMs - now), signal);
    }
    await Promise.all(this.#inFlight.values());
  }

  async #round(signal: AbortSignal): Promise<void> {
    const { clock, random, metrics } = this.#deps;
    const { probes } = this.#channel;
    const now = clock.monotonicNow();
    const candidates = { configured: this.#channel.configured(), ...this.#channel.learned() };
    // With a profile, members are probed every round and do not count against the fan-out.
    const members = candidates.configured.filter(({ role }) => this.#healthMs && role === 'member');
    const configured = candidates.configured.filter((target) => !members.includes(target));
    const rules = { now, intervalMs: this.#intervalMs, maxPeers: this.#maxPeers, probes, random };
    const chosen = choosePingList({ ...candidates, configured }, rules);
    probes.keepOnly(keysOf(Object.values(candidates).flat()));
    if (!this.#healthMs) {
      this.#leftOut = keysOf(configured.filter((target) => !chosen.includes(target)));
    }

    await Promise.all([...members, ...chosen].map((target) => this.#start(target, signal)));
    const seconds = (clock.monotonicNow() - now) / 1000;
    if (this.#channel.name === 'http') metrics.roundDuration.observe(seconds);
  }

  #contactEarly(signal: AbortSignal): void {
    const now = this.#deps.clock.monotonicNow();
    const isDue = ({ key, role }: T): boolean =>
      !this.#leftOut.has(key) &&
      !this.#inFlight.has(key) &&
      isDueEarly(this.#channel.probes.get(key), now, this.#refreshMs[role]);
    const configured = this.#channel.configured().filter(isDue).slice(0, this.#maxPeers);
    const dueLeads = this.#channel.leads?.().filter(isDue) ?? [];
    const leads = sample(dueLeads, LEADS_PER_TICK, this.#deps.random);
    for (const target of [...configured, ...leads]) void this.#start(target, signal);
  }

  async #start(target: T, signal: AbortSignal): Promise<void> {
    if (this.#inFlight.has(target.key)) return;
    const attempt = this.#attempt(target, signal);
    this.#inFlight.set(target.key, attempt);
    await attempt;
    this.#inFlight.delete(target.key);
  }

  async #attempt(target: T, signal: AbortSignal): Promise<void> {
    const { clock, log, metrics } = this.#deps;
    const { probes, name: channel } = this.#channel;
    const { key: peer, role } = target;
    const before = probes.get(peer);
    const startedAt = clock.monotonicNow();
    try {
      await this.#channel.probe(target, signal);
      probes.answered(peer, startedAt, clock.monotonicNow());
      metrics.lastGossip.set(clock.now() / 1000);
      const isNews = isConfiguredRole(role) && (before.answerAt === NEVER || before.failures > 0);
      if (isNews) log.info({ channel, peer, role }, 'peer answered');
    } catch (cause) {
      if (signal.aborted) return;
      const error = messageOf(cause);
      probes.failed(peer, startedAt, error);
      const level = isConfiguredRole(role) && error !== before.error ? 'info' : 'debug';
      log[level]({ channel, peer, role, error }, 'peer did not answer');
    }
  }
}

function keysOf(targets: Target[]): Set<string> {
  return new Set(targets.map(({ key }) => key));
}
