import { parseSha256 } from '../../protocol/hash.ts';
import { DAY } from '../../protocol/time.ts';
import * as form from './forms.ts';
import type { Pace } from './pace.ts';
import type { SettingsReader } from './reader.ts';

export interface PolicyConfig {
  required: boolean;
  /** Fingerprints besides the node's own. */
  accepted: string[];
  grace: number;
}

export interface AttestationConfig {
  builds: string[];
  buildsFile?: string;
  interval: number;
}

const sha256: form.Form<string> = { expected: 'a hash of 64 hex digits', parse: parseSha256 };

export function readPolicy(settings: SettingsReader): PolicyConfig {
  return {
    required: settings.get('DMP_POLICY_REQUIRED', form.flag) ?? false,
    accepted: settings.list('DMP_POLICY_ACCEPT', sha256),
    grace: settings.get('DMP_POLICY_GRACE_SECONDS', form.integer(0, 365 * DAY)) ?? DAY,
  };
}

export function readAttestation(
  settings: SettingsReader,
  { interval, healthInterval }: Pace,
): AttestationConfig | undefined {
  if (!settings.get('DMP_ATTESTATION_ENABLED', form.flag)) return undefined;
  settings.require(
    settings.isSet('DMP_ATTESTATION_BUILDS') || settings.isSet('DMP_ATTESTATION_BUILDS_FILE'),
    'attestation needs DMP_ATTESTATION_BUILDS or DMP_ATTESTATION_BUILDS_FILE; ' +
      '`dmp build-hash` prints the hash of a build',
  );
  return {
    builds: settings.list('DMP_ATTESTATION_BUILDS', sha256),
    buildsFile: settings.get('DMP_ATTESTATION_BUILDS_FILE', form.text),
    interval:
      settings.get('DMP_ATTESTATION_INTERVAL_SECONDS', form.integer(1)) ??
      healthInterval ??
      interval,
  };
}

/** Without heartbeats these would seem to guard something, and do nothing. */
export function refuseTrustSettings(settings: SettingsReader): void {
  for (const name of ['DMP_POLICY_REQUIRED', 'DMP_ATTESTATION_ENABLED'] as const) {
    settings.require(!settings.get(name, form.flag), `${name} needs DMP_HEARTBEAT_ENABLED`);
  }
}
