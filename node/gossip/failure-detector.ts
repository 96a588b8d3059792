import { type Descriptor, MAX_THRESHOLD_SECONDS } from '../../protocol/descriptor.ts';
import { NO_PROFILE, type Thresholds } from '../../protocol/profile.ts';
import { unixSeconds } from '../../protocol/time.ts';
import { ClockOffset } from '../../runtime/clock-offset.ts';
import type { Clock } from '../../runtime/clock.ts';
import type { Reporter } from '../db/replicas/leader-report.ts';
import type { GossipTiming } from '../settings/gossip-timing.ts';
import type { DnsChannel } from './dns-channel.ts';
import type { HttpChannel } from './http-channel.ts';
import type { GossipMetrics } from './metrics.ts';
import type { ConfiguredPeers } from './peer-sources.ts';
import { descriptorOf, type Peer, type PeerState } from './peer.ts';
import { NEVER, type ProbeState } from './ping-list.ts';

export interface FailureDetectorDeps {
  http: HttpChannel;
  dns: DnsChannel;
  configured: ConfiguredPeers;
  metrics: GossipMetrics;
  clock: Clock;
}

/** A `ProbeState` whose times are Unix milliseconds, with 0 for never. */
type DatedProbe = ProbeState;

/** The probe results that the leader shares with the other replicas. Stored as JSON. */
export interface GossipReport {
  http: [string, DatedProbe][];
  dns: [string, DatedProbe][];
  dnsOnly: string[];
  /** Absent from the reports of earlier releases. */
  aliases?: [string, string][];
  lastAnswerAt: number;
}

export type PeerHealth = DatedProbe & { state: PeerState | 'unknown' };

/** A timeout failure detector: it combines the age of a peer's heartbeat with our probes. */
export class FailureDetector implements Reporter<GossipReport> {
  readonly #deps: FailureDetectorDeps;
  readonly #timing: GossipTiming;
  readonly #offset: ClockOffset;
  #adopted?: GossipReport;

  constructor(deps: FailureDetectorDeps, timing: GossipTiming) {
    this.#deps = deps;
    this.#timing = timing;
    this.#offset = new ClockOffset(deps.clock);
  }

  /** Only a newer signed time makes a peer active again, not an answer or a replayed heartbeat. */
  stateOf(peer: Peer): PeerState {
    const { http, configured, clock } = this.#deps;
    const key = configured.find(peer.origin)?.key ?? peer.origin;
    const { failures, answerAt } = http.probes.get(key);
    const descriptor = descriptorOf(peer);
    const thresholds = thresholdsFor(descriptor, this.#timing);
    const { signedAtSeconds } = peer;
    // Our nodes sign every answer, so an answer much later than the heartbeat is another node's.
    const isReplaced =
      descriptor &&
      unixSeconds(this.#dateOf(answerAt)) >= signedAtSeconds + thresholds.staleSeconds;
    const probeFailed = isReplaced === true || (failures > 0 && !http.isDnsOnly(key));
    return peerState(unixSeconds(clock.now()) - signedAtSeconds, probeFailed, thresholds);
  }

  /** The health of a seed or member, by either channel. Relayed heartbeats are not enough. */
  healthOf(key: string): PeerHealth {
    const { http, dns, clock } = this.#deps;
    const [pinged, read] = [http.probes.get(key), dns.probes.get(key)];
    const probe = pinged.attemptAt === NEVER || read.answerAt > pinged.answerAt ? read : pinged;
    if (probe.answerAt === NEVER) return { ...this.#dated(probe), state: 'unknown' };

    const peer = http.peerAt(key);
    const descriptor = peer && descriptorOf(peer);
    const advertised = descriptor ? thresholdsFor(descriptor, this.#timing) : this.#timing;
    // A peer answers only as often as we probe it, so our own thresholds are the minimum.
    const thresholds = {
      staleSeconds: Math.max(advertised.staleSeconds, this.#timing.staleSeconds),
      deadSeconds: Math.max(advertised.deadSeconds, this.#timing.deadSeconds),
    };
    const answerSilenceSeconds = (clock.monotonicNow() - probe.answerAt) / 1000;
    const signedSilenceSeconds = descriptor ? unixSeconds(clock.now()) - peer.signedAtSeconds : 0;
    const failed =
      probe.failures > 0 || signedSilenceSeconds - answerSilenceSeconds >= thresholds.staleSeconds;
    const silenceSeconds = Math.max(answerSilenceSeconds, signedSilenceSeconds);
    return { ...this.#dated(probe), state: peerState(silenceSeconds, failed, thresholds) };
  }

  report(): GossipReport {
    const { http, dns } = this.#deps;
    const [pinged, read] = [this.#probesToReport(http), this.#probesToReport(dns)];
    const lastAnswerAt = [...http.probes.entries(), ...dns.probes.entries()].reduce(
      (latest, [, { answerAt }]) => Math.max(latest, answerAt),
      NEVER,
    );
    const dnsOnly = pinged.map(([key]) => key).filter((key) => http.isDnsOnly(key));
    const aliases = http.aliases();
    return { http: pinged, dns: read, dnsOnly, aliases, lastAnswerAt: this.#dateOf(lastAnswerAt) };
  }

  adopt(report: GossipReport | undefined): void {
    const { http, dns, metrics } = this.#deps;
    // Probe results carry their times, so the last report stays valid while there is no leader.
    if (!report || report === this.#adopted) return;
    this.#adopted = report;
    http.probes.replace(this.#probesIn(report.http));
    http.adopt(report.dnsOnly, report.aliases ?? []);
    dns.probes.replace(this.#probesIn(report.dns));
    metrics.lastGossip.set(report.lastAnswerAt / 1000);
  }

  /** Leaves out the many learned peers that answer, since the seen-store records their answers. */
  #probesToReport(channel: HttpChannel | DnsChannel): [string, DatedProbe][] {
    const configured = new Set(channel.configured().map(({ key }) => key));
    return channel.probes
      .entries()
      .filter(([key, { failures }]) => failures > 0 || configured.has(key))
      .map(([key, probe]) => [key, this.#dated(probe)]);
  }

  #probesIn(reported: [string, DatedProbe][]): [string, ProbeState][] {
    const timeOf = (dateMs: number): number =>
      dateMs === 0 ? NEVER : this.#offset.pastToMonotonic(dateMs);
    return reported.map(([key, probe]) => [
      key,
      { ...probe, attemptAt: timeOf(probe.attemptAt), answerAt: timeOf(probe.answerAt) },
    ]);
  }

  #dated(probe: ProbeState): DatedProbe {
    const { attemptAt, answerAt } = probe;
    return { ...probe, attemptAt: this.#dateOf(attemptAt), answerAt: this.#dateOf(answerAt) };
  }

  #dateOf(monotonicMs: number): number {
    return monotonicMs === NEVER ? 0 : this.#offset.toDate(monotonicMs);
  }
}

/** The minimum thresholds, in rounds: a node cannot detect silence faster than it gossips. */
const LEAST_ROUNDS: Thresholds = { staleSeconds: 2, deadSeconds: 3 };

/** In a large mesh most live nodes are silent to us, so dead also requires a failed probe. */
export function peerState(
  silenceSeconds: number,
  probeFailed: boolean,
  { staleSeconds, deadSeconds }: Thresholds,
): PeerState {
  if (silenceSeconds >= deadSeconds && probeFailed) return 'dead';
  return silenceSeconds >= staleSeconds ? 'stale' : 'active';
}

export function thresholdsFor(
  descriptor: Descriptor | undefined,
  timing: GossipTiming,
): Thresholds {
  function threshold(which: keyof Thresholds, advertised: number | undefined): number {
    const named = timing.named[which];
    if (!descriptor || advertised === undefined) {
      // Our profile's shorter thresholds do not apply to stock nodes, which gossip no faster.
      return named ?? Math.max(timing[which], timing.profile ? NO_PROFILE[which] : 0);
    }
    if (named !== undefined && descriptor.interval <= timing.intervalSeconds) return named;
    const least = named ?? LEAST_ROUNDS[which] * timing.intervalSeconds;
    return Math.max(least, Math.min(advertised, MAX_THRESHOLD_SECONDS));
  }
  return {
    staleSeconds: threshold('staleSeconds', descriptor?.stale_after),
    deadSeconds: threshold('deadSeconds', descriptor?.dead_after),
  };
}
