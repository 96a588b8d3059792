// How profiles, descriptors, policy and attestation show in `/status` and in the metrics.
import { summaryOf } from '../../protocol/descriptor.ts';
import { PROFILE_NAMES } from '../../protocol/profile.ts';
import { formatTime, unixSeconds } from '../../protocol/time.ts';
import type { Gossip } from '../gossip/gossip.ts';
import type { HttpTarget } from '../gossip/peer-sources.ts';
import { descriptorOf } from '../gossip/peer.ts';
import type { Parts } from '../parts.ts';
import { namedSubjects } from './challenger.ts';
import { policyRules } from './fingerprint.ts';
import { type PolicyReason, refusalIn } from './policy.ts';
import { isFraud, type Verdict } from './verdicts.ts';

const MAX_LEARNED_ALERTS = 32;

function timeOf(ms: number): string {
  return formatTime(unixSeconds(ms));
}

export function trustStatus(parts: Parts): object {
  const { gossip, config } = parts;
  const { heartbeat } = config;
  if (!gossip || !heartbeat) return { gossip: null, policy: null, attestation: null };
  const { fleetPolicy, refusals, ownDescriptor } = gossip;
  return {
    gossip: {
      profile: heartbeat.profile ?? null,
      capabilityTier: heartbeat.capabilityTier ?? null,
      intervalSeconds: heartbeat.interval,
      fanOut: heartbeat.maxPeers,
      staleSeconds: heartbeat.staleAfter,
      deadSeconds: heartbeat.deadAfter,
      build: ownDescriptor.build ?? null,
    },
    policy: {
      fingerprint: fleetPolicy.fingerprint,
      required: heartbeat.policy.required,
      accepted: heartbeat.policy.accepted,
      previous: fleetPolicy.previous,
      graceUntil: fleetPolicy.graceUntil ? formatTime(fleetPolicy.graceUntil) : null,
      rules: policyRules(config),
      refused: refusals.recent.map(({ at, fingerprint = null, ...refused }) => ({
        ...refused,
        fingerprint,
        at: timeOf(at),
      })),
    },
    attestation: attestationStatus(parts, gossip),
  };
}

function attestationStatus({ attestation, configured }: Parts, gossip: Gossip): object | null {
  if (!attestation) return null;
  const { verdicts, expected } = attestation;
  const subjects = namedSubjects(gossip);
  const named = subjects.map(({ target, peer }) => ({
    role: target.role,
    verdict: verdicts.get(peer.id),
  }));
  const learned = gossip.store
    .live()
    .filter((peer) => isFraud(verdicts.get(peer.id)) && !configured.find(peer.origin))
    .filter(({ id }) => !subjects.some(({ peer }) => peer.id === id))
    .slice(0, MAX_LEARNED_ALERTS)
    .map(({ id }) => ({ role: 'learned', verdict: verdicts.get(id) }));
  const alerts = [...named, ...learned].flatMap(({ role, verdict }) =>
    isFraud(verdict) ? { role, ...alertOf(verdict) } : [],
  );
  return { expectedBuilds: expected.all, alerts };
}

function alertOf({ endpoint, publicKey, lastFailure, build, failingSince = 0 }: Verdict): object {
  return {
    endpoint,
    publicKey,
    reason: lastFailure,
    build: build ?? null,
    since: timeOf(failingSince),
  };
}

/** What is known of the member or seed at `key`. */
export function trustIn(
  key: string,
  { gossip, attestation, standing, configured, clock }: Parts,
): object {
  const peer = gossip?.http.peerAt(key);
  const descriptor = peer && descriptorOf(peer);
  const verdict = peer && attestation?.verdicts.get(peer.id);
  const target = configured.find(key);
  const rules = standing?.rules ?? { roots: [], now: unixSeconds(clock.now()) };
  return {
    descriptor: descriptor ? summaryOf(descriptor, rules) : null,
    policyMismatch: (gossip && target && mismatchAt(target, gossip)) ?? null,
    attestation: verdict ? { result: verdict.result, checkedAt: timeOf(verdict.checkedAt) } : null,
  };
}

/** A refused seed may not be in the seen-store, so the error of the last ping is asked first. */
function mismatchAt({ key }: HttpTarget, gossip: Gossip): PolicyReason | undefined {
  const refusal = refusalIn(gossip.http.contacts.get(key).error ?? '');
  if (refusal) return refusal;
  const peer = gossip.http.peerAt(key);
  const descriptor = peer && descriptorOf(peer);
  return descriptor && gossip.fleetPolicy.mismatchOf(descriptor);
}

export function exposeTrustGauges({ metrics, gossip, config, configured }: Parts): void {
  if (!gossip) return;
  const { fleetPolicy, store } = gossip;
  metrics.gauges('dmp_gossip_profile_info', 'Always 1.', 'profile', () => [
    [config.heartbeat?.profile ?? 'none', 1],
  ]);
  metrics.gauges('dmp_peer_profiles', 'Peers, by the profile that they name.', 'profile', () => {
    const counts = new Map([...PROFILE_NAMES, 'none', 'unknown'].map((profile) => [profile, 0]));
    for (const descriptor of store.live().map(descriptorOf)) {
      const named = descriptor ? (descriptor.profile ?? 'none') : 'unknown';
      const profile = counts.has(named) ? named : 'unknown';
      counts.set(profile, (counts.get(profile) ?? 0) + 1);
    }
    return [...counts];
  });

  metrics.gauges('dmp_policy_info', 'Always 1.', 'fingerprint', () => [
    [fleetPolicy.fingerprint, 1],
  ]);
  metrics.gauge(
    'dmp_policy_grace_expiry_timestamp_seconds',
    'When the previous fingerprints stop being accepted; 0 if none is.',
    () => fleetPolicy.graceUntil,
  );
  metrics.gauges('dmp_policy_mismatches', 'Members and seeds with another policy.', 'role', () => {
    const differing = configured.targets.filter((target) => mismatchAt(target, gossip));
    return ['member', 'seed'].map((role) => [
      role,
      differing.filter((target) => target.role === role).length,
    ]);
  });
}
