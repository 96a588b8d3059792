// Whom the node may dial, and the client that it does so with.
import { parseOrigin } from '../protocol/endpoint.ts';
import type { Membership } from './cluster/membership.ts';
import type { SecretRing } from './cluster/secret-ring.ts';
import type { NodeConfig } from './config.ts';
import { DiscoveredPeers } from './gossip/leads.ts';
import { ConfiguredPeers, membersAsSource, SeedList } from './gossip/peer-sources.ts';
import { parseSeedsFile } from './gossip/seeds.ts';
import { type AddressPolicy, addressPolicy } from './net/address-policy.ts';
import { HttpClient, type Transport } from './net/client.ts';
import { Detours } from './net/detours.ts';
import { memberTransport } from './net/member-transport.ts';
import type { Runtime, Task } from './tasks.ts';
import { watchFile } from './watched-file.ts';

export interface OutboundDeps extends Runtime {
  membership: Membership;
  peerTokens?: SecretRing;
}

export interface Outbound {
  ownOrigin?: string;
  seeds: SeedList;
  configured: ConfiguredPeers;
  discovered: DiscoveredPeers;
  policy: AddressPolicy;
  detours: Detours;
  transport: HttpClient;
  /** It adds the peer token. */
  toMembers: Transport;
  tasks: Task[];
}

export async function openOutbound(deps: OutboundDeps, config: NodeConfig): Promise<Outbound> {
  const { heartbeat, discovery, tiers } = config;
  const tasks: Task[] = [];
  const seeds = new SeedList(heartbeat?.seeds ?? []);
  if (heartbeat?.seedsFile) {
    const load = (text: string): void => seeds.setFromFile(parseSeedsFile(text));
    const file = { setting: 'DMP_HEARTBEAT_SEEDS_FILE', path: heartbeat.seedsFile, load };
    tasks.push(await watchFile(file, deps));
  }

  const ownOrigin = heartbeat && parseOrigin(heartbeat.endpoint);
  const configured = new ConfiguredPeers([membersAsSource(deps.membership), seeds], ownOrigin);
  const discovered = new DiscoveredPeers(deps.clock);
  const alsoNamed = new Set([...(discovery.dht?.bootstrap ?? []), ...(tiers?.parents ?? [])]);
  const policy = addressPolicy(
    config.allowedRanges,
    (origin, address) =>
      configured.find(origin) !== undefined ||
      alsoNamed.has(origin) ||
      discovered.vouchesFor(origin, address),
  );

  const transport = new HttpClient(policy);
  const detours = new Detours();
  const toMembers = memberTransport(detours.toMembers(transport), deps.peerTokens);
  return { ownOrigin, seeds, configured, discovered, policy, detours, transport, toMembers, tasks };
}
