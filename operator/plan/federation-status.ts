import type { FederationStatus } from '../api/federation.ts';
import type { MemberState } from './member-state.ts';

/** Undefined if it would say nothing. */
export function withFederation(
  status: FederationStatus | undefined,
  changes: FederationStatus,
): FederationStatus | undefined {
  const merged: Record<string, unknown> = { ...status, ...changes };
  return Object.values(merged).some((value) => value !== undefined) ? merged : undefined;
}

/** What the members agree on, the first of their certificates to end, and the most failures. */
export function clusterFederation(members: MemberState[]): FederationStatus | undefined {
  const all = <Key extends keyof FederationStatus>(key: Key): FederationStatus[Key][] =>
    members.map(({ status }) => status.federation?.[key]).filter((value) => value !== undefined);
  const agreed = <T>(values: T[]): T | undefined =>
    new Set(values).size === 1 ? values[0] : undefined;

  return withFederation(undefined, {
    profile: agreed(all('profile')),
    policyFingerprint: agreed(all('policyFingerprint')),
    tier: agreed(all('tier')),
    certificateExpiresAt: all('certificateExpiresAt').sort()[0],
    // Members challenge the same peers, so a sum would count each of them several times.
    failedAttestations: all('failedAttestations').sort((a = 0, b = 0) => b - a)[0],
  });
}
