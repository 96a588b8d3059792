// Nodes that share only a topic and a secret find each other on the BitTorrent DHT.
import type { Peer } from '../../../protocol/rendezvous/peer.ts';
import type { RendezvousConfig } from '../../config/discovery.ts';
import { SharedReport } from '../../replicas/shared-report.ts';
import type { Source, SourceDeps } from '../source.ts';
import { BitTorrentNode } from './bittorrent.ts';
import { openKeyring } from './keyring.ts';
import type { Member } from './members.ts';
import { rendezvousCounters } from './metrics.ts';
import { Referrals } from './referrals.ts';
import { RendezvousReporter } from './report.ts';
import { proofRoutes } from './routes.ts';
import { openSwarm, roundMsOf } from './swarm.ts';

const REPORT_MS = 1000;

export async function openRendezvous(deps: SourceDeps, config: RendezvousConfig): Promise<Source> {
  const { clock, key, cluster, replicas, metrics } = deps;
  const { keyring, follow } = await openKeyring(config, deps);
  const counters = rendezvousCounters(metrics);
  const dht = new BitTorrentNode(
    {
      ...deps,
      // With no origin, nothing is vouched for.
      isAllowed: (address) => deps.policy('', address),
      count: (result) => counters.packets.inc({ result }),
    },
    { ...config, greetMs: 2 * roundMsOf(config) },
  );
  const swarm = openSwarm(
    {
      ...deps,
      self: { publicKey: key.publicKey, origin: new URL(deps.gossip.own.endpoint).origin },
      storeSecret: await deps.database.secret(),
      siblingOrigins: () => cluster.membership.siblings.map(({ endpoint }) => endpoint),
      keyring,
      items: dht,
      counters,
    },
    config,
  );
  const { members, neighbors, callee } = swarm;

  function welcome(caller: Member): void {
    members.note(caller);
    if (replicas.isLeader) neighbors.callBack(caller);
    else referrals.refer(caller);
  }
  const onCaller = (caller: Peer): void => welcome({ ...caller, seenAt: clock.now() });

  const referrals = new Referrals(deps, welcome);
  const reporter = new RendezvousReporter(swarm, dht, replicas);
  const report = new SharedReport(deps, 'rendezvous report', reporter);
  deps.upkeep.follow(referrals, report);

  const countMembers = (): number => members.live().length;
  const gauges: [string, string, () => number][] = [
    ['neighbors', 'Nodes outside the cluster that answer.', () => reporter.standing.neighbors],
    ['members', "The topic's other live nodes, as far as they are known.", countMembers],
    ['dht_nodes', 'Nodes in the BitTorrent routing table.', () => reporter.standing.dhtNodes],
  ];
  for (const [name, help, read] of gauges) metrics.gauge(`dmp_rendezvous_${name}`, help, read);

  return {
    tasks: [follow, referrals.flushing()],
    workers: [(signal) => dht.run(signal), ...swarm.workers, report.publishEvery(REPORT_MS)],
    addRoutes: (api) => proofRoutes(api, { callee, onCaller, counters, clock }),
    status() {
      const { neighbors, dhtNodes, error } = reporter.standing;
      return { joined: neighbors > 0, neighbors, members: countMembers(), dhtNodes, error };
    },
  };
}
