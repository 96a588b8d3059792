// The peer sources that need no seed list. Durations are in seconds.
import type { HostPort } from '../../protocol/address.ts';
import { DAY, HOUR, MINUTE } from '../../protocol/time.ts';
import * as form from './forms.ts';
import type { SettingsReader } from './reader.ts';

export interface DhtConfig {
  bootstrap: string[];
  endpoint?: string;
  relay?: string;
  stunServers: HostPort[];
  publicPort: number;
  grantFile?: string;
  advertiseCluster: boolean;
  advertiseContent: boolean;
  presenceTtl: number;
  refreshInterval: number;
  republishInterval: number;
  maxValues: number;
}

export interface RendezvousConfig {
  topic: string;
  secretFile: string;
  routers: HostPort[];
  host: string;
  port: number;
  rotationModule?: string;
  publishOnStartup: boolean;
  checkOlderFirst: boolean;
  publishInterval: number;
  maxRecords: number;
  bubbleMerge: boolean;
  overlapMerge: boolean;
  mergeInterval: number;
  minNeighbors: number;
  maxJoinPeers: number;
}

export interface LanConfig {
  /** Beacons go out only on the links where the HTTP server listens. */
  httpHost: string;
  port: number;
  interval: number;
}

export interface DiscoveryConfig {
  dht?: DhtConfig;
  rendezvous?: RendezvousConfig;
  lan?: LanConfig;
}

const fixedPort = form.integer(1, 65_535);

export function readDiscovery(
  settings: SettingsReader,
  http: { host: string; port: number },
  hasHeartbeats: boolean,
): DiscoveryConfig {
  const config = {
    dht: readDht(settings, http.port),
    rendezvous: readRendezvous(settings),
    lan: readLan(settings, http.host),
  };
  const switches = {
    DMP_DHT_ENABLED: config.dht,
    DMP_RENDEZVOUS_TOPIC: config.rendezvous,
    DMP_LAN_ENABLED: config.lan,
  };
  for (const [name, source] of Object.entries(switches)) {
    settings.require(hasHeartbeats || !source, `${name} needs DMP_HEARTBEAT_ENABLED`);
  }
  return config;
}

function readDht(settings: SettingsReader, httpPort: number): DhtConfig | undefined {
  if (!settings.get('DMP_DHT_ENABLED', form.flag)) {
    if (settings.isSet('DMP_DHT_BOOTSTRAP')) {
      settings.warnings.push('DMP_DHT_BOOTSTRAP has no effect without DMP_DHT_ENABLED');
    }
    return undefined;
  }
  return {
    bootstrap: settings.list('DMP_DHT_BOOTSTRAP', form.origin),
    endpoint: settings.get('DMP_DHT_ENDPOINT', form.origin),
    relay: settings.get('DMP_DHT_RELAY', form.origin),
    stunServers: settings.list('DMP_DHT_STUN_SERVERS', form.hostPort),
    publicPort: settings.get('DMP_DHT_PUBLIC_PORT', fixedPort) ?? httpPort,
    grantFile: settings.get('DMP_DHT_GRANT_FILE', form.text),
    advertiseCluster: settings.get('DMP_DHT_ADVERTISE_CLUSTER', form.flag) ?? true,
    advertiseContent: settings.get('DMP_DHT_ADVERTISE_CONTENT', form.flag) ?? true,
    presenceTtl: settings.get('DMP_DHT_PRESENCE_TTL_SECONDS', form.integer(10, HOUR)) ?? 30,
    refreshInterval: settings.get('DMP_DHT_REFRESH_SECONDS', form.integer(1)) ?? HOUR,
    republishInterval: settings.get('DMP_DHT_REPUBLISH_SECONDS', form.integer(1)) ?? DAY,
    maxValues: settings.get('DMP_DHT_MAX_VALUES', form.integer(1)) ?? 10_000,
  };
}

function readRendezvous(settings: SettingsReader): RendezvousConfig | undefined {
  const topic = settings.get('DMP_RENDEZVOUS_TOPIC', form.text);
  if (topic === undefined) {
    if (settings.isSet('DMP_RENDEZVOUS_SECRET_FILE') || settings.isSet('DMP_RENDEZVOUS_ROUTERS')) {
      settings.warnings.push('rendezvous is off until DMP_RENDEZVOUS_TOPIC is set');
    }
    return undefined;
  }

  const config: RendezvousConfig = {
    topic,
    secretFile: settings.get('DMP_RENDEZVOUS_SECRET_FILE', form.text) ?? '',
    routers: settings.list('DMP_RENDEZVOUS_ROUTERS', form.hostPort),
    host: settings.get('DMP_RENDEZVOUS_HOST', form.ipAddress(4)) ?? '0.0.0.0',
    port: settings.get('DMP_RENDEZVOUS_PORT', form.port) ?? 0,
    rotationModule: settings.get('DMP_RENDEZVOUS_ROTATION_MODULE', form.text),
    publishOnStartup: settings.get('DMP_RENDEZVOUS_PUBLISH_ON_STARTUP', form.flag) ?? true,
    checkOlderFirst: settings.get('DMP_RENDEZVOUS_CHECK_OLDER_FIRST', form.flag) ?? false,
    publishInterval: settings.get('DMP_RENDEZVOUS_PUBLISH_SECONDS', form.integer(1)) ?? 10,
    maxRecords: settings.get('DMP_RENDEZVOUS_MAX_RECORDS', form.integer(1, 5)) ?? 5,
    bubbleMerge: settings.get('DMP_RENDEZVOUS_BUBBLE_MERGE', form.flag) ?? true,
    overlapMerge: settings.get('DMP_RENDEZVOUS_OVERLAP_MERGE', form.flag) ?? true,
    mergeInterval: settings.get('DMP_RENDEZVOUS_MERGE_SECONDS', form.integer(1)) ?? MINUTE,
    minNeighbors: settings.get('DMP_RENDEZVOUS_MIN_NEIGHBORS', form.integer(1, 32)) ?? 4,
    maxJoinPeers: settings.get('DMP_RENDEZVOUS_MAX_JOIN_PEERS', form.integer(1, 32)) ?? 4,
  };
  settings.require(
    config.secretFile !== '',
    'DMP_RENDEZVOUS_TOPIC needs DMP_RENDEZVOUS_SECRET_FILE, with the secret that its nodes share',
  );
  settings.require(
    config.routers.length > 0,
    'DMP_RENDEZVOUS_TOPIC needs DMP_RENDEZVOUS_ROUTERS, since no router is built in',
  );
  return config;
}

function readLan(settings: SettingsReader, httpHost: string): LanConfig | undefined {
  if (!settings.get('DMP_LAN_ENABLED', form.flag)) return undefined;
  return {
    httpHost,
    port: settings.get('DMP_LAN_PORT', fixedPort) ?? 6780,
    interval: settings.get('DMP_LAN_INTERVAL_SECONDS', form.integer(1, 5 * MINUTE)) ?? 30,
  };
}
