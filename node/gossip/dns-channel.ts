import type { SocketAddress } from '../../protocol/address.ts';
import { heartbeatOwner, publicName, seenOwner } from '../../protocol/names.ts';
import { MINUTE } from '../../protocol/time.ts';
import type { TxtResolver } from '../../runtime/net/resolver.ts';
import type { HeartbeatConfig } from '../settings/heartbeat.ts';
import type { HttpChannel } from './http-channel.ts';
import type { Intake } from './intake.ts';
import type { Leads } from './leads.ts';
import type { HttpTarget, SeedList } from './peer-sources.ts';
import type { Peer } from './peer.ts';
import { NEVER, ProbeHistory, type Target } from './ping-list.ts';
import { explainRefusal, type FleetPolicy } from './policy/policy.ts';
import type { SeenStore } from './seen-store.ts';
import type { Channel } from './worker.ts';

/** A stock node publishes up to 50 heartbeats at one name. */
export const MAX_HARVESTED_WIRES = 64;
const LEAD_LIFETIME_MS = MINUTE * 1000;

export interface ZoneTarget extends Target {
  zone: string;
  /** The server to query in place of the resolvers. */
  server?: SocketAddress;
}

export interface DnsChannelDeps {
  resolve: TxtResolver;
  store: SeenStore;
  intake: Intake;
  seeds: SeedList;
  http: HttpChannel;
  fleetPolicy: FleetPolicy;
  /** Seeds to ping over HTTP for their descriptor, which DNS does not carry. */
  undescribed: Leads;
}

/** `zones` are the node's own zones. */
type DnsChannelSettings = Pick<HeartbeatConfig, 'resolvers' | 'requireDnssec'> & {
  zones: string[];
};

/** Gossip by reading other nodes' zones, as stock 0.5 and later do it. */
export class DnsChannel implements Channel<ZoneTarget> {
  readonly name = 'dns';
  readonly probes = new ProbeHistory();
  readonly #deps: DnsChannelDeps;
  readonly #settings: DnsChannelSettings;

  constructor(deps: DnsChannelDeps, settings: DnsChannelSettings) {
    this.#deps = deps;
    this.#settings = settings;
  }

  configured(): ZoneTarget[] {
    const { seeds, http } = this.#deps;
    return [
      ...seeds.zones().map((zone): ZoneTarget => ({ role: 'seed', key: zone, zone })),
      ...http.configured().flatMap((target) => this.#fallbackFor(target) ?? []),
    ];
  }

  learned(): { answered: ZoneTarget[]; strangers: ZoneTarget[] } {
    const covered = new Set([
      ...this.#settings.zones,
      ...this.configured().map(({ zone }) => zone),
    ]);
    const zones = new Set(this.#deps.store.live().flatMap((peer) => zoneOf(peer) ?? []));
    const targets = [...zones]
      .filter((zone) => !covered.has(zone))
      .map((zone): ZoneTarget => ({ role: 'learned', key: zone, zone }));
    const hasAnswered = ({ key }: ZoneTarget): boolean => this.probes.get(key).answerAt !== NEVER;
    return {
      answered: targets.filter(hasAnswered),
      strangers: targets.filter((target) => !hasAnswered(target)),
    };
  }

  async probe({ zone, role, server }: ZoneTarget, signal: AbortSignal): Promise<void> {
    const { resolve, intake, store, fleetPolicy, undescribed } = this.#deps;
    const { resolvers, requireDnssec } = this.#settings;
    const where = server ? { servers: [server] } : { servers: resolvers, requireDnssec };
    const readTxt = async (name: string): Promise<string[]> =>
      (await resolve({ name, signal, ...where })).slice(0, MAX_HARVESTED_WIRES);

    const own = intake.verifyAll(await readTxt(heartbeatOwner(zone)));
    if (role === 'member' && server) {
      for (const { endpoint } of own) await fleetPolicy.meetMember(endpoint);
    }
    // A learned zone could list any number of keys, so its heartbeats do not count as answers.
    const refusal = intake.keep(own, { answered: role !== 'learned' });
    if (refusal) {
      for (const { endpoint } of role === 'seed' ? own : []) {
        undescribed.add({ origin: new URL(endpoint).origin, lifetimeMs: LEAD_LIFETIME_MS });
      }
      throw new Error(explainRefusal(refusal));
    }
    const seen = intake.verifyAll(await readTxt(seenOwner(zone)));
    intake.keep(seen);
    await store.commit();
    if (own.length + seen.length === 0) {
      throw new Error(
        `${heartbeatOwner(zone)} holds no valid heartbeat; is ${zone} a node's zone?`,
      );
    }
  }

  /** Where to read a seed or member that HTTP gossip does not reach. */
  #fallbackFor({ role, key, dns }: HttpTarget): ZoneTarget | undefined {
    const { http } = this.#deps;
    const [homeZone] = this.#settings.zones;
    if (role === 'member' && dns && homeZone && http.isDnsOnly(key)) {
      return { role, key, zone: homeZone, server: dns };
    }
    // Stock nodes take the host of a URL as the name of a zone.
    const failing = role === 'seed' ? http.probes.get(key).failures > 0 : http.isDnsOnly(key);
    const zone = failing ? publicName(new URL(key).hostname) : undefined;
    return zone === undefined ? undefined : { role, key, zone };
  }
}

/** A node that signs only layout 3 gossips only over DNS. All others answer pings. */
function zoneOf({ wires, origin }: Peer): string | undefined {
  const [wire] = wires;
  if (wires.length > 1 || wire?.layout !== 3) return undefined;
  return publicName(wire.zone || new URL(origin).hostname);
}
