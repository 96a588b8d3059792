// Which peers to probe, and when. The time and the source of randomness are passed in.
import { backoffMs } from '../../runtime/backoff.ts';
import { sample } from '../../runtime/random.ts';
import type { Role } from './peer-sources.ts';

export interface Target {
  key: string;
  role: Role;
}

export interface Candidates<T extends Target> {
  configured: T[];
  /** Learned peers that have answered us before. */
  answered: T[];
  strangers: T[];
}

export interface RoundRules {
  now: number;
  intervalMs: number;
  maxPeers: number;
  probes: ProbeHistory;
  random: () => number;
}

export const NEVER = -Infinity;

/** The outcome of our probes of one peer. A time is monotonic, or `NEVER`. */
export interface ProbeState {
  attemptAt: number;
  answerAt: number;
  /** Consecutive failures. */
  failures: number;
  error?: string;
}

const UNTRIED: Readonly<ProbeState> = { attemptAt: NEVER, answerAt: NEVER, failures: 0 };

export class ProbeHistory {
  #probes = new Map<string, ProbeState>();

  get(key: string): Readonly<ProbeState> {
    return this.#probes.get(key) ?? UNTRIED;
  }

  answered(key: string, attemptAt: number, now: number): void {
    this.#probes.set(key, { attemptAt, answerAt: now, failures: 0 });
  }

  failed(key: string, attemptAt: number, error: string): void {
    const { answerAt, failures } = this.get(key);
    this.#probes.set(key, { attemptAt, answerAt, failures: failures + 1, error });
  }

  entries(): [string, ProbeState][] {
    return [...this.#probes];
  }

  replace(entries: [string, ProbeState][]): void {
    this.#probes = new Map(entries);
  }

  keepOnly(keys: Set<string>): void {
    for (const key of this.#probes.keys()) if (!keys.has(key)) this.#probes.delete(key);
  }
}

const MAX_COOLDOWN_ROUNDS = 8;

export function choosePingList<T extends Target>(
  candidates: Candidates<T>,
  rules: RoundRules,
): T[] {
  const { maxPeers, probes, random } = rules;
  const isEligible = ({ key }: T): boolean => !isCoolingDown(probes.get(key), rules);
  const answered = candidates.answered.filter(isEligible);
  const strangers = candidates.strangers.filter(isEligible);

  // A quarter of the fan-out is reserved for learned peers, however many peers are configured.
  const quarter = maxPeers > 1 ? Math.ceil(maxPeers / 4) : Math.round(random());
  const reserved = Math.min(quarter, answered.length + strangers.length);
  const configured = candidates.configured
    .toSorted(
      (a, b) => queueTimeOf(probes.get(a.key), rules) - queueTimeOf(probes.get(b.key), rules),
    )
    .slice(0, maxPeers - reserved);

  // Half of the rest goes to peers that have answered, which a flood of strangers cannot displace.
  const room = maxPeers - configured.length;
  const half = Math.floor(room / 2 + random());
  const known = sample(answered, Math.max(half, room - strangers.length), random);
  return [...configured, ...known, ...sample(strangers, room - known.length, random)];
}

/** Whether a seed, member or lead should be probed now, without waiting for the next round. */
export function isDueEarly(probe: ProbeState, now: number, refreshMs = Infinity): boolean {
  const waitedMs = now - probe.attemptAt;
  const retryMs =
    probe.answerAt === NEVER ? backoffMs(probe.failures, { firstMs: 1000 }) : Infinity;
  return waitedMs >= Math.min(retryMs, refreshMs);
}

/** Seeds and members are probed round-robin. A peer that failed goes to the back of its round. */
function queueTimeOf({ attemptAt, failures }: ProbeState, { intervalMs }: RoundRules): number {
  if (attemptAt === NEVER) return Number.MIN_SAFE_INTEGER;
  return attemptAt + (failures > 0 ? 1.5 * intervalMs : 0);
}

/** A learned peer that failed is skipped for one round, then two, four and at most eight. */
function isCoolingDown(
  { attemptAt, failures }: ProbeState,
  { now, intervalMs }: RoundRules,
): boolean {
  const backoff = { firstMs: intervalMs, maxMs: MAX_COOLDOWN_ROUNDS * intervalMs };
  return failures > 0 && now < attemptAt + backoffMs(failures, backoff) + intervalMs / 2;
}
