import type { SocketAddress } from '../../protocol/address.ts';
import { isPrivateEndpoint } from '../../protocol/endpoint.ts';
import { HEARTBEAT_VERSION, MAX_HEARTBEAT_LIFETIME } from '../../protocol/heartbeat.ts';
import { DAY, HOUR, MINUTE } from '../../protocol/time.ts';
import { VERSION } from '../../protocol/version.ts';
import type { Seed } from '../gossip/seeds.ts';
import type { Rate } from '../net/rate-limiter.ts';
import * as form from './forms.ts';
import { type Pace, readPace } from './pace.ts';
import type { SettingsReader } from './reader.ts';
import {
  type AttestationConfig,
  type PolicyConfig,
  readAttestation,
  readPolicy,
  refuseTrustSettings,
} from './trust.ts';

/** Durations are in seconds. */
export interface HeartbeatConfig extends Pace {
  endpoint: string;
  keyPath: string;
  version: string;
  seeds: Seed[];
  seedsFile?: string;
  ttl: number;
  maxRows: number;
  retention: number;
  submitRate: Rate;
  seenRate: Rate;
  resolvers: SocketAddress[];
  requireDnssec: boolean;
  policy: PolicyConfig;
  attestation?: AttestationConfig;
}

export function readHeartbeat(settings: SettingsReader): HeartbeatConfig | undefined {
  if (!settings.get('DMP_HEARTBEAT_ENABLED', form.flag)) {
    refuseTrustSettings(settings);
    return undefined;
  }

  const pace = readPace(settings);
  const version = form.matching(HEARTBEAT_VERSION, 'at most 32 ASCII characters');
  const config: HeartbeatConfig = {
    endpoint: settings.get('DMP_HEARTBEAT_SELF_ENDPOINT', form.endpoint) ?? '',
    keyPath:
      settings.get('DMP_HEARTBEAT_OPERATOR_KEY_PATH', form.text) ??
      settings.get('DMP_NODE_OPERATOR_KEY_PATH', form.text) ??
      '',
    version: settings.get('DMP_HEARTBEAT_VERSION', version) ?? VERSION,
    seeds: settings.list('DMP_HEARTBEAT_SEEDS', form.seed),
    seedsFile: settings.get('DMP_HEARTBEAT_SEEDS_FILE', form.text),
    ...pace,
    ttl: settings.get('DMP_HEARTBEAT_TTL_SECONDS', form.integer(1, MAX_HEARTBEAT_LIFETIME)) ?? DAY,
    maxRows: settings.get('DMP_HEARTBEAT_SEEN_MAX_ROWS', form.integer(1)) ?? 10_000,
    retention: (settings.get('DMP_HEARTBEAT_RETENTION_HOURS', form.decimal(0)) ?? 72) * HOUR,
    submitRate: settings.rate('DMP_HEARTBEAT_SUBMIT_RATE_PER_SEC', 'DMP_HEARTBEAT_SUBMIT_BURST', {
      perSecond: 10 / MINUTE,
      burst: 10,
    }),
    seenRate: settings.rate('DMP_HEARTBEAT_SEEN_RATE_PER_SEC', 'DMP_HEARTBEAT_SEEN_BURST', {
      perSecond: 1,
      burst: 60,
    }),
    resolvers: settings.list('DMP_HEARTBEAT_DNS_RESOLVERS', form.resolver),
    requireDnssec: settings.get('DMP_HEARTBEAT_DNSSEC_REQUIRED', form.flag) ?? false,
    policy: readPolicy(settings),
    attestation: readAttestation(settings, pace),
  };

  settings.require(
    settings.isSet('DMP_HEARTBEAT_SELF_ENDPOINT'),
    'heartbeats need DMP_HEARTBEAT_SELF_ENDPOINT, the URL at which others reach this node',
  );
  settings.require(
    config.keyPath !== '',
    'heartbeats need DMP_HEARTBEAT_OPERATOR_KEY_PATH; make a key with `dmp keygen`',
  );
  if (config.ttl < config.interval) {
    settings.warnings.push(
      'DMP_HEARTBEAT_TTL_SECONDS is shorter than the interval, so peers drop this node between rounds',
    );
  }
  if (isPrivateEndpoint(config.endpoint)) {
    settings.warnings.push(
      'DMP_HEARTBEAT_SELF_ENDPOINT is a private address: only peers that may dial it will list it',
    );
  }
  return config;
}
