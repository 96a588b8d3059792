import type { SocketAddress } from '../../protocol/address.ts';
import { isPrivateEndpoint } from '../../protocol/endpoint.ts';
import { HEARTBEAT_VERSION, MAX_HEARTBEAT_LIFETIME } from '../../protocol/heartbeat.ts';
import { DAY, HOUR, MINUTE } from '../../protocol/time.ts';
import { VERSION } from '../../protocol/version.ts';
import type { Seed } from '../gossip/seeds.ts';
import type { Rate } from '../net/rate-limiter.ts';
import * as form from './forms.ts';
import type { SettingsReader } from './reader.ts';

/** Durations are in seconds. */
export interface HeartbeatConfig {
  endpoint: string;
  keyPath: string;
  version: string;
  seeds: Seed[];
  seedsFile?: string;
  interval: number;
  ttl: number;
  maxPeers: number;
  maxRows: number;
  retention: number;
  staleAfter: number;
  deadAfter: number;
  submitRate: Rate;
  seenRate: Rate;
  resolvers: SocketAddress[];
  requireDnssec: boolean;
}

export function readHeartbeat(settings: SettingsReader): HeartbeatConfig | undefined {
  if (!settings.get('DMP_HEARTBEAT_ENABLED', form.flag)) return undefined;

  const interval = settings.get('DMP_HEARTBEAT_INTERVAL_SECONDS', form.integer(1)) ?? 5 * MINUTE;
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
    interval,
    ttl: settings.get('DMP_HEARTBEAT_TTL_SECONDS', form.integer(1, MAX_HEARTBEAT_LIFETIME)) ?? DAY,
    maxPeers: settings.get('DMP_HEARTBEAT_MAX_PEERS', form.integer(1)) ?? 25,
    maxRows: settings.get('DMP_HEARTBEAT_SEEN_MAX_ROWS', form.integer(1)) ?? 10_000,
    retention: (settings.get('DMP_HEARTBEAT_RETENTION_HOURS', form.decimal(0)) ?? 72) * HOUR,
    staleAfter: settings.get('DMP_PEER_STALE_SECONDS', form.integer(1)) ?? 3 * interval,
    deadAfter: settings.get('DMP_PEER_DEAD_SECONDS', form.integer(1)) ?? 9 * interval,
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
