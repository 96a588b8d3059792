import { canonicalJson } from '../../protocol/canonical-json.ts';
import { sha256Hex } from '../../protocol/hash.ts';
import type { NodeConfig } from '../config.ts';
import type { Rate } from '../net/rate-limiter.ts';

/**
 * The limits and rules that a fleet should share. Each is named here, so that a release which
 * renames or adds a setting does not change the fingerprint by accident.
 */
export function policyRules({
  limits,
  auth,
  update,
  registration,
  heartbeat,
  tiers,
}: NodeConfig): object {
  return {
    maxTtl: limits.maxTtl,
    maxValueBytes: limits.maxValueBytes,
    maxValuesPerName: limits.maxValuesPerName,
    maxWriterBytes: limits.maxWriterBytes,
    authMode: auth.mode,
    tokenRate: rateOf(auth.tokenRate),
    update: update && {
      scope: update.scope,
      claims: update.claims,
      claimMaxTtl: update.claimMaxTtl,
      claimRate: rateOf(update.claimRate),
    },
    registration: registration && {
      // Which domains they are differs from cluster to cluster.
      hasAllowlist: registration.allowedDomains.length > 0,
      ttl: registration.ttl,
      rate: rateOf(registration.rate),
    },
    dnssecRequired: heartbeat?.requireDnssec ?? false,
    tierRoots: [...new Set(tiers?.roots)].sort(),
  };
}

export function fingerprintOf(config: NodeConfig): string {
  return sha256Hex(canonicalJson(policyRules(config)));
}

/** Rounded, since five an hour can be written with any number of digits. */
function rateOf({ perSecond, burst }: Rate): Rate | 'off' {
  return perSecond === 0 || burst === 0
    ? 'off'
    : { perSecond: Number(perSecond.toPrecision(4)), burst };
}
