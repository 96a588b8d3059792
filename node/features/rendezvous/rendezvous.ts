// Rendezvous, as a BitTorrent topic tracker: nodes that share only a topic and a secret publish
// encrypted records on the BitTorrent DHT, under keys that rotate each minute, and dial each other.
import type { Peer } from '../../../protocol/rendezvous/peer.ts';
import { ClockOffset } from '../../../runtime/clock-offset.ts';
import type { Reporter } from '../../db/replicas/leader-report.ts';
import type { Core, Feature } from '../feature.ts';
import { BitTorrentNode } from './bittorrent.ts';
import { openKeyring } from './keyring.ts';
import { type DatedMember, type Member } from './members.ts';
import { rendezvousCounters } from './metrics.ts';
import { Referrals } from './referrals.ts';
import { proofRoutes } from './routes.ts';
import type { RendezvousConfig } from './settings.ts';
import { openSwarm, roundMsOf } from './swarm.ts';

/** What only the leader knows. The other replicas learn it, and the members, from its report. */
interface LeaderState {
  neighbors: number;
  dhtNodes: number;
  error: string | null;
}

export async function open(core: Core, config: RendezvousConfig): Promise<Feature> {
  const { clock, log, metrics, random, key, database, replicas, cluster } = core;
  const { keyring, follow } = await openKeyring(config, { clock, log });
  const counters = rendezvousCounters(metrics);
  const dht = new BitTorrentNode(
    {
      clock,
      log,
      // With no origin, nothing is vouched for.
      isAllowed: (address) => core.addressPolicy('', address),
      count: (result) => counters.packets.inc({ result }),
    },
    {
      host: config.host,
      port: config.port,
      routers: config.routers,
      greetMs: 2 * roundMsOf(config),
    },
  );
  const swarm = openSwarm(
    {
      clock,
      log,
      random,
      key,
      transport: core.transport,
      discovered: core.discovered,
      self: { publicKey: key.publicKey, origin: new URL(core.gossip.own.endpoint).origin },
      storeSecret: await database.secret(),
      siblingOrigins: () => cluster.membership.siblings.map(({ endpoint }) => endpoint),
      keyring,
      items: dht,
      counters,
    },
    config,
  );
  const { members, neighbors, callee } = swarm;

  const offset = new ClockOffset(clock);
  function dated({ publicKey, origin, seenAt }: Member): DatedMember {
    return { publicKey, origin, seenAt: offset.toDate(seenAt) };
  }
  function undated({ publicKey, origin, seenAt }: DatedMember): Member {
    return { publicKey, origin, seenAt: offset.pastToMonotonic(seenAt) };
  }

  function welcome(caller: Member): void {
    members.note(caller);
    if (replicas.isLeader) neighbors.callBack(caller);
    else referrals.refer(dated(caller));
  }
  const onCaller = (caller: Peer): void => welcome({ ...caller, seenAt: clock.monotonicNow() });

  const referrals = new Referrals({ clock, log, database, replicas }, (caller) =>
    welcome(undated(caller)),
  );
  let reported: LeaderState | undefined;
  function leaderState(): LeaderState {
    if (!replicas.isLeader) return reported ?? { neighbors: 0, dhtNodes: 0, error: null };
    const error = swarm.error() ?? null;
    return { neighbors: neighbors.list().length, dhtNodes: dht.knownNodes, error };
  }
  const reporter: Reporter<LeaderState & { members: DatedMember[] }> = {
    report: () => ({
      ...leaderState(),
      members: members.live().map(dated),
    }),
    adopt(report) {
      reported = report;
      for (const member of report?.members ?? []) members.note(undated(member));
    },
  };
  const report = core.maintenance.shareReport('rendezvous report', reporter);
  core.maintenance.keepFresh(referrals);

  const countMembers = (): number => members.live().length;
  const gauges: [string, string, () => number][] = [
    ['neighbors', 'Nodes outside the cluster that answer.', () => leaderState().neighbors],
    ['members', "The topic's other live nodes, as far as they are known.", countMembers],
    ['dht_nodes', 'Nodes in the BitTorrent routing table.', () => leaderState().dhtNodes],
  ];
  for (const [name, help, read] of gauges) metrics.gauge(`dmp_rendezvous_${name}`, help, read);

  return {
    tasks: [follow, referrals.flushing()],
    leaderTasks: [(signal) => dht.run(signal), ...swarm.leaderTasks, report],
    addRoutes: (api) => proofRoutes(api, { callee, onCaller, counters, clock }),
    discoveryStatus() {
      const { neighbors, dhtNodes, error } = leaderState();
      return { joined: neighbors > 0, neighbors, members: countMembers(), dhtNodes, error };
    },
  };
}
