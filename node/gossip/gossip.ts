import { isPrivateEndpoint } from '../../protocol/endpoint.ts';
import type { SigningKey } from '../../protocol/keys.ts';
import { isClusterName } from '../../protocol/names.ts';
import { MINUTE, unixSeconds } from '../../protocol/time.ts';
import type { HeartbeatConfig } from '../config/heartbeat.ts';
import type { Publisher, TxtValue } from '../dns/authority.ts';
import type { AddressPolicy } from '../net/address-policy.ts';
import type { Transport } from '../net/client.ts';
import type { TxtResolver } from '../net/resolver.ts';
import type { Reporter } from '../replicas/shared-report.ts';
import { every, type Task } from '../tasks.ts';
import { type Contact, type PeerState, peerState } from './contacts.ts';
import { DnsChannel, heartbeatOwner, seenOwner } from './dns-channel.ts';
import { HttpChannel } from './http-channel.ts';
import { Intake } from './intake.ts';
import { OwnHeartbeats } from './own-heartbeats.ts';
import type { ConfiguredPeers, PeerSource, SeedList } from './peer-sources.ts';
import { Relay } from './relay.ts';
import { type GossipReport, gossipReporter } from './report.ts';
import { newestTs, type Peer, type SeenPersistence, SeenStore } from './seen-store.ts';
import { GossipWorker, type WorkerDeps } from './worker.ts';

export interface GossipDeps extends WorkerDeps {
  key: SigningKey;
  persistence: SeenPersistence;
  transport: Transport;
  toMembers: Transport;
  resolve: TxtResolver;
  policy: AddressPolicy;
  seeds: SeedList;
  configured: ConfiguredPeers;
  discovered: PeerSource;
}

export interface GossipSettings extends HeartbeatConfig {
  zones: string[];
  claimProvider: boolean;
}

export interface Gossip {
  own: OwnHeartbeats;
  store: SeenStore;
  intake: Intake;
  relay: Relay;
  stateOf(peer: Peer): PeerState;
  /** How a seed or member is doing, by whichever channel reaches it. */
  reportOn(key: string): Contact & { state: PeerState | 'unknown' };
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
  const store = await SeenStore.open({ ...deps, isConfigured }, settings.maxRows);
  const intake = new Intake({ ...deps, store, own });
  const http = new HttpChannel({ ...deps, store, intake, own }, settings);
  const dns = new DnsChannel(
    { ...deps, store, intake, http },
    { ...settings, ownZones: settings.zones },
  );

  function stateOf(peer: Peer): PeerState {
    const key = configured.find(peer.origin)?.key ?? peer.origin;
    const probeFailed = http.contacts.get(key).failures > 0 && !http.isDnsOnly(key);
    const lastSign = Math.max(newestTs(peer), unixSeconds(peer.answeredAt));
    return peerState(unixSeconds(clock.now()) - lastSign, probeFailed, settings);
  }

  function reportOn(key: string): ReturnType<Gossip['reportOn']> {
    const [pinged, read] = [http.contacts.get(key), dns.contacts.get(key)];
    const contact = pinged.attemptAt === 0 || read.answerAt > pinged.answerAt ? read : pinged;
    if (contact.answerAt === 0) return { ...contact, state: 'unknown' };
    const silence = (clock.now() - contact.answerAt) / 1000;
    return { ...contact, state: peerState(silence, contact.failures > 0, settings) };
  }

  const relay = new Relay({ store, own, stateOf, clock });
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
    every(MINUTE * 1000, 'sweep heartbeats', deps, () => store.sweep(settings.retention)),
  ];
  const reporter = gossipReporter(http, dns, deps.metrics);
  return { own, store, intake, relay, stateOf, reportOn, publisher, reporter, workers, tasks };
}
