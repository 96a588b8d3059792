import type { ManifestPin } from '../protocol/manifest.ts';
import {
  type AuthConfig,
  readAuth,
  readRegistration,
  readUpdate,
  type RegistrationConfig,
  type UpdateConfig,
} from './config/access.ts';
import { type ClusterConfig, readCluster, readPin } from './config/cluster.ts';
import { type DiscoveryConfig, readDiscovery } from './config/discovery.ts';
import { type DnsConfig, readDns } from './config/dns.ts';
import * as form from './config/forms.ts';
import { type HeartbeatConfig, readHeartbeat } from './config/heartbeat.ts';
import { type Environment, readSettings } from './config/reader.ts';
import {
  type DatabaseConfig,
  readDatabase,
  readRecordLimits,
  type RecordLimits,
} from './config/storage.ts';
import { readTiers, type TiersConfig } from './config/tiers.ts';
import type { Variable } from './config/variables.ts';
import { LOG_LEVELS, type LogConfig } from './log.ts';
import type { Rate } from './net/rate-limiter.ts';

export type NodeEnvironment = Partial<Record<Variable, string>>;

export interface NodeConfig {
  log: LogConfig;
  drainSeconds: number;
  database: DatabaseConfig;
  limits: RecordLimits;
  http: { host: string; port: number; rate: Rate; trustedProxies: string[] };
  admin: { host: string; port: number };
  docsUrl?: string;
  allowedRanges: string[];
  dns: DnsConfig;
  cluster: ClusterConfig;
  auth: AuthConfig;
  update?: UpdateConfig;
  registration?: RegistrationConfig;
  heartbeat?: HeartbeatConfig;
  discovery: DiscoveryConfig;
  tiers?: TiersConfig;
  warnings: string[];
}

/** Throws one error that lists everything that is wrong. */
export function readConfig(environment: Environment = process.env): NodeConfig {
  return readSettings(environment, (settings) => {
    const http = {
      host: settings.get('DMP_HTTP_HOST', form.listenAddress) ?? '0.0.0.0',
      port: settings.get('DMP_HTTP_PORT', form.port) ?? 8053,
      rate: settings.rate('DMP_HTTP_RATE', 'DMP_HTTP_BURST', { perSecond: 10, burst: 100 }),
      trustedProxies: settings.list('DMP_TRUSTED_PROXIES', form.addressRange),
    };
    const cluster = readCluster(settings);
    const dns = readDns(settings, cluster.pin.clusterName);
    const auth = readAuth(settings, http.host);
    const limits = readRecordLimits(settings);
    const heartbeat = readHeartbeat(settings);
    const hasHeartbeats = heartbeat !== undefined;
    settings.require(
      auth.operatorToken === undefined || auth.operatorToken !== cluster.peerToken,
      'DMP_SYNC_PEER_TOKEN must differ from DMP_OPERATOR_TOKEN, since every peer is sent it',
    );

    return {
      log: {
        level: settings.get('DMP_LOG_LEVEL', form.oneOf(...LOG_LEVELS)) ?? 'info',
        format: settings.get('DMP_LOG_FORMAT', form.oneOf('json', 'text')) ?? 'json',
      },
      drainSeconds: settings.get('DMP_DRAIN_SECONDS', form.decimal(0)) ?? 0,
      database: readDatabase(settings),
      limits,
      http,
      admin: {
        host: settings.get('DMP_ADMIN_HOST', form.listenAddress) ?? '127.0.0.1',
        port: settings.get('DMP_ADMIN_PORT', form.port) ?? 9464,
      },
      docsUrl: settings.get('DMP_DOCS_URL', form.link),
      allowedRanges: settings.list('DMP_PEER_ALLOW_CIDRS', form.addressRange),
      dns,
      cluster,
      auth,
      update: readUpdate(settings, dns.zones),
      registration: readRegistration(settings, auth, dns.hostname),
      heartbeat,
      discovery: readDiscovery(settings, http, hasHeartbeats),
      tiers: readTiers(settings, { ...limits, zones: dns.zones, hasHeartbeats }),
      warnings: settings.warnings,
    };
  });
}

/** What a command needs to work on a node's store, without the rest having to be valid. */
export interface StoreConfig extends Pick<NodeConfig, 'database' | 'limits'> {
  pin: ManifestPin;
  misspellings: string[];
}

export function readStoreConfig(environment: Environment = process.env): StoreConfig {
  return readSettings(environment, (settings) => ({
    database: readDatabase(settings),
    limits: readRecordLimits(settings),
    pin: readPin(settings),
    misspellings: settings.misspellings,
  }));
}
