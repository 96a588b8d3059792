// Joins the DHT to the rest of the node.
import type { DhtConfig } from '../../config/discovery.ts';
import type { Transport } from '../../net/client.ts';
import { every, type Task } from '../../tasks.ts';
import { watchFile } from '../../watched-file.ts';
import type { Source, SourceDeps } from '../source.ts';
import { readGrantFile } from './cluster-advert.ts';
import { ContactBook } from './contact-book.ts';
import { MAX_LEADS, relayOf, suggestContacts } from './gossip-link.ts';
import { MemberFinder } from './member-finder.ts';
import { dhtMetrics } from './metrics.ts';
import { OwnAddress } from './own-address.ts';
import { OwnAdverts } from './own-adverts.ts';
import { buildPeer, STEP_MS } from './peer.ts';
import { pinRoutes } from './pin-routes.ts';
import { Pins } from './pins.ts';
import { dhtRoutes } from './routes.ts';

export async function openDht(deps: SourceDeps, config: DhtConfig): Promise<Source> {
  const { configured, gossip, records } = deps;
  const metrics = dhtMetrics(deps.metrics);
  const address = new OwnAddress(deps, config, gossip.own.endpoint);
  const pins = new Pins({ ...deps, index: records.index });
  const adverts = new OwnAdverts({ ...deps, pins }, config);
  const peer = buildPeer(
    {
      ...deps,
      metrics,
      transport: dialMembersInside(deps),
      address: () => address.current,
      entrances: () => [...config.bootstrap, ...configured.targets.map(({ dial }) => dial)],
      wanted: () => adverts.wanted(),
    },
    config,
  );
  const { kademlia } = peer;
  const { table } = kademlia;

  const members = new MemberFinder({ ...deps, kademlia });
  deps.detours.follow({
    whereIs: (dial) => members.whereIs(dial),
    noteTrouble: (dial) => members.noteTrouble(dial),
    relayOf: (origin) => relayOf(origin, table, deps),
  });

  const book = new ContactBook({ ...deps, peer });
  const leads = deps.discovered.newSource(MAX_LEADS);
  let values = 0;
  const tasks = [
    ...peer.tasks,
    ...(await followGrant(adverts, config, deps)),
    every(STEP_MS, 'find members', deps, (signal) => members.step(signal)),
    every(STEP_MS, 'share DHT contacts', deps, async () => {
      suggestContacts(table, leads);
      await book.step();
    }),
    every(STEP_MS, 'count adverts', deps, async () => {
      values = await peer.values.size();
    }),
  ];
  const hasStun = config.stunServers.length > 0;
  if (hasStun) {
    tasks.push(every(STEP_MS, 'ask STUN', deps, (signal) => address.check(kademlia, signal)));
  }

  deps.metrics.gauge('dmp_dht_contacts', 'DHT contacts that answer.', () => table.live.length);
  deps.metrics.gauge('dmp_dht_values', 'Unexpired adverts held.', () => values);
  deps.metrics.gauge('dmp_dht_advertising_cluster', '1 while it advertises its cluster.', () =>
    Number(adverts.cluster.ok),
  );
  deps.metrics.gauge(
    'dmp_dht_moved_members',
    'Members that are dialled at an address from the DHT.',
    () => members.detours,
  );

  return {
    tasks,
    workers: peer.workers,
    addRoutes(api, routeDeps) {
      dhtRoutes(api, { ...routeDeps, peer, adverts, metrics });
      pinRoutes(api, { ...routeDeps, pins }, config.advertiseContent);
    },
    status() {
      const { cluster } = adverts;
      return {
        contacts: table.live.length,
        values,
        advertisingCluster: cluster.ok,
        notAdvertisingBecause: cluster.ok ? null : cluster.reason,
        bootstrapError: peer.joiner.error ?? null,
        endpoints: address.current.endpoints,
        relay: config.relay ?? null,
        stun: hasStun ? address.stun : null,
        members: members.status(),
      };
    },
  };
}

/** A member's public URL need not work from inside its own cluster. */
function dialMembersInside({ transport, configured }: SourceDeps): Transport {
  return {
    call: (call) =>
      transport.call({ ...call, origin: configured.find(call.origin)?.dial ?? call.origin }),
  };
}

async function followGrant(
  adverts: OwnAdverts,
  { grantFile: path }: DhtConfig,
  deps: SourceDeps,
): Promise<Task[]> {
  if (path === undefined) return [];
  const load = (text: string): void => {
    adverts.grant = readGrantFile(text);
    const { cluster } = adverts;
    if (adverts.grant && !cluster.ok && cluster.reason.startsWith('grant-')) {
      deps.log.warn({ reason: cluster.reason, path }, 'the grant cannot be used');
    }
  };
  return [await watchFile({ setting: 'DMP_DHT_GRANT_FILE', path, load }, deps)];
}
