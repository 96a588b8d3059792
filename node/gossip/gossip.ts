// Push-pull gossip of signed heartbeats. Each round the node probes a random sample of its peers
// (the fan-out), and the two sides relay other peers' heartbeats to each other. Verified heartbeats
// are kept in the seen-store. A timeout failure detector marks each peer active, stale or dead.
// Times named `...At` are milliseconds, unless the name says seconds. Those of probes and leads are
// monotonic, and the others are Unix times.
import { isPrivateEndpoint } from '../../protocol/endpoint.ts';
import { heartbeatOwner, isClusterName, seenOwner } from '../../protocol/names.ts';
import { MINUTE } from '../../protocol/time.ts';
import type { AddressPolicy } from '../../runtime/net/address-policy.ts';
import type { Transport } from '../../runtime/net/client.ts';
import type { TxtResolver } from '../../runtime/net/resolver.ts';
import { every, type Task } from '../../runtime/tasks.ts';
import type { Reporter } from '../db/replicas/leader-report.ts';
import type { SyntheticRecords, TxtValue } from '../records/row.ts';
import type { HeartbeatConfig } from '../settings/heartbeat.ts';
import { DnsChannel } from './dns-channel.ts';
import { FailureDetector, type GossipReport, type PeerHealth } from './failure-detector.ts';
import { HttpChannel } from './http-channel.ts';
import { Intake } from './intake.ts';
import type { DiscoveredPeers } from './leads.ts';
import {
  OwnDescriptor,
  type OwnDescriptorDeps,
  type OwnDescriptorSettings,
} from './own-descriptor.ts';
import { OwnHeartbeats } from './own-heartbeats.ts';
import type { ConfiguredPeers, SeedList } from './peer-sources.ts';
import { descriptorOf, type Peer, type PeerState } from './peer.ts';
import { FleetPolicy, type PolicyDeps } from './policy/policy.ts';
import { Relay } from './relay.ts';
import { type SeenPersistence, SeenStore } from './seen-store.ts';
import { GossipWorker, type WorkerDeps } from './worker.ts';

const MAX_UNDESCRIBED_LEADS = 64;

export interface GossipDeps extends WorkerDeps, PolicyDeps, Omit<OwnDescriptorDeps, 'fleetPolicy'> {
  persistence: SeenPersistence;
  transport: Transport;
  toMembers: Transport;
  resolve: TxtResolver;
  addressPolicy: AddressPolicy;
  seeds: SeedList;
  configured: ConfiguredPeers;
  discovered: DiscoveredPeers;
  listingFieldsOf: (peer: Peer) => object;
}

export interface GossipSettings extends HeartbeatConfig, OwnDescriptorSettings {
  fingerprint: string;
  zones: string[];
  claimProvider: boolean;
}

export interface Gossip {
  own: OwnHeartbeats;
  ownDescriptor: OwnDescriptor;
  fleetPolicy: FleetPolicy;
  http: HttpChannel;
  store: SeenStore;
  intake: Intake;
  relay: Relay;
  stateOf(peer: Peer): PeerState;
  /** The health of a seed or member, by whichever channel reaches it. */
  healthOf(key: string): PeerHealth;
  records: SyntheticRecords;
  reporter: Reporter<GossipReport>;
  /** Run only on the replica that leads. */
  leaderTasks: Task[];
  tasks: Task[];
}

export async function openGossip(deps: GossipDeps, settings: GossipSettings): Promise<Gossip> {
  const { clock, log, metrics, random, key, database, persistence, transport, toMembers } = deps;
  const { resolve, addressPolicy, seeds, configured, discovered } = deps;
  const { buildHash, certificates, listingFieldsOf } = deps;
  const [homeZone = ''] = settings.zones;
  const { endpoint, version, ttl, claimProvider } = settings;
  const zone = isClusterName(homeZone) ? homeZone : '';
  const own = new OwnHeartbeats({ endpoint, version, zone, ttl, claimProvider }, key, clock);
  const isConfigured = (origin: string): boolean => configured.find(origin) !== undefined;
  const fleetPolicy = await FleetPolicy.open(
    { clock, database, configured },
    { ...settings.policy, fingerprint: settings.fingerprint },
  );
  const isAllowed = (peer: Peer): boolean =>
    !settings.policy.required || !fleetPolicy.refusalOf(peer.origin, descriptorOf(peer));
  const store = await SeenStore.open(
    { clock, persistence, isConfigured, isAllowed },
    settings.maxRows,
  );
  const ownDescriptor = new OwnDescriptor(
    { clock, log, key, fleetPolicy, certificates, buildHash },
    settings,
  );
  const stateOf = (peer: Peer): PeerState => failureDetector.stateOf(peer);

  const intake = new Intake({ clock, metrics, store, own, addressPolicy, fleetPolicy });
  const relay = new Relay(
    { clock, random, store, own, ownDescriptor, stateOf, listingFieldsOf },
    settings,
  );
  const http = new HttpChannel(
    {
      clock,
      log,
      metrics,
      transport,
      toMembers,
      store,
      intake,
      own,
      ownDescriptor,
      relay,
      fleetPolicy,
      stateOf,
      configured,
      discovered,
    },
    settings,
  );
  const undescribed = discovered.newSource(MAX_UNDESCRIBED_LEADS);
  const dns = new DnsChannel(
    { resolve, store, intake, seeds, http, fleetPolicy, undescribed },
    settings,
  );
  const failureDetector = new FailureDetector({ clock, metrics, http, dns, configured }, settings);

  const records: SyntheticRecords = {
    names: () => (homeZone ? [heartbeatOwner(homeZone), seenOwner(homeZone)] : []),
    values(name): TxtValue[] {
      if (name === seenOwner(homeZone)) {
        return relay.dnsWires().map(({ wire, exp }) => ({ value: wire, expiresAt: exp * 1000 }));
      }
      // Stock nodes accept a heartbeat for five minutes, so caches may hold it for only one.
      const expiresAt = clock.now() + Math.min(ttl, MINUTE) * 1000;
      return isPrivateEndpoint(own.endpoint) ? [] : [{ value: own.wire(3), expiresAt }];
    },
  };

  const sweep = (): Promise<void> => store.sweep(settings.retentionSeconds);
  return {
    own,
    ownDescriptor,
    fleetPolicy,
    store,
    intake,
    relay,
    http,
    records,
    stateOf,
    healthOf: (origin) => failureDetector.healthOf(origin),
    reporter: failureDetector,
    tasks: [every(MINUTE * 1000, 'sweep heartbeats', { clock, log }, sweep)],
    leaderTasks: [
      (signal) => new GossipWorker(http, { clock, log, metrics, random }, settings).run(signal),
      (signal) => new GossipWorker(dns, { clock, log, metrics, random }, settings).run(signal),
    ],
  };
}
