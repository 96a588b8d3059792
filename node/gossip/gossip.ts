import { isPrivateEndpoint } from '../../protocol/endpoint.ts';
import { isClusterName } from '../../protocol/names.ts';
import { MINUTE } from '../../protocol/time.ts';
import type { HeartbeatConfig } from '../config/heartbeat.ts';
import type { Publisher, TxtValue } from '../dns/authority.ts';
import type { AddressPolicy } from '../net/address-policy.ts';
import type { Transport } from '../net/client.ts';
import type { TxtResolver } from '../net/resolver.ts';
import type { Reporter } from '../replicas/shared-report.ts';
import { every, type Task } from '../tasks.ts';
import { Policy, type PolicyDeps } from '../trust/policy.ts';
import { Refusals } from '../trust/refusals.ts';
import { DnsChannel, heartbeatOwner, seenOwner } from './dns-channel.ts';
import type { PeerState } from './health.ts';
import { HttpChannel } from './http-channel.ts';
import { Intake } from './intake.ts';
import { type ContactReport, Judge } from './judge.ts';
import type { DiscoveredPeers } from './leads.ts';
import {
  OwnDescriptor,
  type OwnDescriptorDeps,
  type OwnDescriptorSettings,
} from './own-descriptor.ts';
import { OwnHeartbeats } from './own-heartbeats.ts';
import type { ConfiguredPeers, SeedList } from './peer-sources.ts';
import { Relay } from './relay.ts';
import { type GossipReport, gossipReporter } from './report.ts';
import { descriptorOf, type Peer } from './peer.ts';
import { type SeenPersistence, SeenStore } from './seen-store.ts';
import { GossipWorker, type WorkerDeps } from './worker.ts';

const MAX_UNDESCRIBED_LEADS = 64;

export interface GossipDeps extends WorkerDeps, PolicyDeps, Omit<OwnDescriptorDeps, 'fleetPolicy'> {
  persistence: SeenPersistence;
  transport: Transport;
  toMembers: Transport;
  resolve: TxtResolver;
  policy: AddressPolicy;
  seeds: SeedList;
  configured: ConfiguredPeers;
  discovered: DiscoveredPeers;
  attestationOf: (peer: Peer) => string | undefined;
}

export interface GossipSettings extends HeartbeatConfig, OwnDescriptorSettings {
  fingerprint: string;
  zones: string[];
  claimProvider: boolean;
}

export interface Gossip {
  own: OwnHeartbeats;
  ownDescriptor: OwnDescriptor;
  fleetPolicy: Policy;
  refusals: Refusals;
  http: HttpChannel;
  store: SeenStore;
  intake: Intake;
  relay: Relay;
  stateOf(peer: Peer): PeerState;
  /** How a seed or member is doing, by whichever channel reaches it. */
  reportOn(key: string): ContactReport;
  publisher: Publisher;
  reporter: Reporter<GossipReport>;
  /** For the one replica that leads. */
  workers: Task[];
  tasks: Task[];
}

export async function openGossip(deps: GossipDeps, settings: GossipSettings): Promise<Gossip> {
  const { clock, configured } = deps;
  const [homeZone = ''] = settings.zones;
  const advert = { ...settings, zone: isClusterName(homeZone) ? homeZone : '' };
  const own = new OwnHeartbeats(advert, deps.key, clock);
  const isConfigured = (origin: string): boolean => configured.find(origin) !== undefined;
  const fleetPolicy = await Policy.open(deps, {
    ...settings.policy,
    fingerprint: settings.fingerprint,
  });
  const isWelcome = (peer: Peer): boolean =>
    !settings.policy.required || !fleetPolicy.refusalOf(peer.origin, descriptorOf(peer));
  const store = await SeenStore.open({ ...deps, isConfigured, isWelcome }, settings.maxRows);
  const ownDescriptor = new OwnDescriptor({ ...deps, fleetPolicy }, settings);
  const refusals = new Refusals(deps);
  const stateOf = (peer: Peer): PeerState => judge.stateOf(peer);

  const shared = { own, ownDescriptor, fleetPolicy, refusals, store, stateOf };
  const intake = new Intake({ ...deps, ...shared });
  const relay = new Relay({ ...deps, ...shared }, settings);
  const http = new HttpChannel({ ...deps, ...shared, intake, relay }, settings);
  const undescribed = deps.discovered.newSource(MAX_UNDESCRIBED_LEADS);
  const dns = new DnsChannel(
    { ...deps, ...shared, intake, http, undescribed },
    { ...settings, ownZones: settings.zones },
  );
  const judge = new Judge({ ...deps, http, dns }, settings);

  const publisher: Publisher = {
    names: () => (homeZone ? [heartbeatOwner(homeZone), seenOwner(homeZone)] : []),
    values(name): TxtValue[] {
      if (name === seenOwner(homeZone)) {
        return relay.dnsWires().map(({ wire, exp }) => ({ value: wire, expiresAt: exp * 1000 }));
      }
      // Caches may hold it for a minute, which leaves stock four of the five that it allows.
      const expiresAt = clock.now() + Math.min(settings.ttl, MINUTE) * 1000;
      return isPrivateEndpoint(own.endpoint) ? [] : [{ value: own.wire(3), expiresAt }];
    },
  };

  const workers: Task[] = [
    (signal) => new GossipWorker(http, deps, settings).run(signal),
    (signal) => new GossipWorker(dns, deps, settings).run(signal),
  ];
  const tasks = [
    () => ownDescriptor.prepare(),
    every(MINUTE * 1000, 'sweep heartbeats', deps, () => store.sweep(settings.retention)),
  ];
  const reporter = gossipReporter(http, dns, deps.metrics);
  const reportOn = (key: string): ContactReport => judge.reportOn(key);
  return { ...shared, intake, relay, http, reportOn, publisher, reporter, workers, tasks };
}
