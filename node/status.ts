// How a node tells of its state: `/status` for the operator, and gauges for Prometheus.
import { seqToJson } from '../protocol/manifest.ts';
import { formatTime, unixSeconds } from '../protocol/time.ts';
import { VERSION } from '../protocol/version.ts';
import { PEER_STATES } from './gossip/health.ts';
import type { Parts } from './parts.ts';
import type { Followed } from './replication/replicator.ts';
import { exposeTrustGauges, trustIn, trustStatus } from './trust/status.ts';

function timeOrNull(ms: number | undefined): string | null {
  return ms ? formatTime(unixSeconds(ms)) : null;
}

/** The seconds for which a sibling may have held something that we do not. */
function lagOf({ records }: Followed, { clock }: Parts): number | undefined {
  if (!records) return undefined;
  return records.behindSince === undefined ? 0 : (clock.now() - records.behindSince) / 1000;
}

function seedsOf({ configured, seeds }: Parts): string[] {
  const origins = configured.targets.filter(({ role }) => role === 'seed').map(({ key }) => key);
  return [...origins, ...seeds.zones()];
}

function tally(known: readonly string[], states: string[]): [string, number][] {
  return known.map((state) => [state, states.filter((other) => other === state).length]);
}

export function statusOf(parts: Parts): object {
  const { config, cluster, gossip, replicator, database, records } = parts;
  const { keeper, membership } = cluster;
  const manifest = keeper.current;

  function contactWith(key: string): object {
    const report = gossip?.reportOn(key);
    return {
      state: report?.state ?? 'unknown',
      lastAnswerAt: timeOrNull(report?.answerAt),
      error: report?.error ?? null,
      ...trustIn(key, parts),
    };
  }

  return {
    version: VERSION,
    nodeId: config.cluster.nodeId ?? null,
    leader: parts.replicas.isLeader,
    zones: parts.authority.apexes,
    heartbeat: gossip ? { endpoint: gossip.own.endpoint, publicKey: gossip.own.publicKey } : null,
    manifest: manifest
      ? {
          seq: seqToJson(manifest.seq),
          expiresAt: formatTime(manifest.exp),
          served: keeper.unexpired !== undefined,
        }
      : null,
    manifestRefusal: keeper.fileRefusal ?? null,
    bootstrap: cluster.bootstrap.all.map(({ domain, seq, exp }) => ({
      domain,
      seq: seqToJson(seq),
      expiresAt: formatTime(exp),
    })),
    seeds: seedsOf(parts).map((endpoint) => ({
      endpoint,
      ...contactWith(endpoint),
    })),
    members: membership.siblings.map(({ id, endpoint, listed }) => ({
      id,
      endpoint,
      listed,
      ...contactWith(endpoint),
    })),
    ...trustStatus(parts),
    discovery: parts.discovery?.status() ?? {},
    tiers: parts.tiers?.status() ?? null,
    sync: {
      caughtUp: replicator.caughtUp,
      voting: replicator.isInformed,
      position: `${database.epoch}:${records.log.position}`,
      credentialsPosition: `${database.epoch}:${parts.credentials.log.position}`,
      peers: replicator.followed.map((peer) => ({
        id: peer.sibling.id,
        kind: peer.records?.kind ?? null,
        position: peer.records?.position ?? '',
        credentialsPosition: peer.credentials?.position ?? '',
        lagSeconds: lagOf(peer, parts) ?? null,
        error: syncErrorOf(peer) ?? null,
      })),
    },
  };
}

/** Stock has no route for credentials, and may be asked for them before it is known to be stock. */
function syncErrorOf({ records, credentials }: Followed): string | undefined {
  return records?.error ?? (records?.kind === 'dmp' ? credentials?.error : undefined);
}

export function exposeGauges(parts: Parts): void {
  const { metrics, cluster, gossip, records, replicator, upkeep } = parts;
  const { keeper } = cluster;
  exposeTrustGauges(parts);

  metrics.gauges('dmp_build_info', 'Always 1.', 'version', () => [[VERSION, 1]]);
  metrics.gauge('dmp_store_up', '0 while the database is away.', () => Number(!upkeep.failing));
  metrics.gauge('dmp_worker_leader', '1 on the replica that runs the workers.', () =>
    Number(parts.replicas.isLeader),
  );

  metrics.gauge('dmp_records', 'Live records.', () => upkeep.countRecords());
  metrics.gauge('dmp_store_bytes', 'Size of the database.', () => upkeep.databaseBytes);
  metrics.gauge(
    'dmp_record_bytes',
    'What the records count against the limit.',
    () => records.index.bytes,
  );
  metrics.gauge(
    'dmp_record_limit_bytes',
    'The limit on records.',
    () => records.limits.maxStoreBytes,
  );

  metrics.gauge('dmp_seen_store_rows', 'Nodes in the seen-store.', () => gossip?.store.size ?? 0);
  metrics.gauges('dmp_peers', 'Nodes with an unexpired heartbeat.', 'state', () => {
    const states = gossip?.store.live().map((peer) => gossip.stateOf(peer)) ?? [];
    return tally(PEER_STATES, states);
  });
  metrics.gauge(
    'dmp_seen_store_limit_rows',
    'The limit on the seen-store; 0 with heartbeats off.',
    () => parts.config.heartbeat?.maxRows ?? 0,
  );

  const tallyContacts = (keys: string[]): [string, number][] =>
    tally(
      [...PEER_STATES, 'unknown'],
      keys.map((key) => gossip?.reportOn(key).state ?? 'unknown'),
    );
  metrics.gauges('dmp_members', 'The other members, by how they answer pings.', 'state', () =>
    tallyContacts(cluster.membership.siblings.map(({ endpoint }) => endpoint)),
  );
  metrics.gauges('dmp_seeds', 'The seeds, by how they answer.', 'state', () =>
    tallyContacts(seedsOf(parts)),
  );

  metrics.gauge('dmp_cluster_manifest_seq', 'The seq of the manifest held; 0 if none is.', () =>
    Number(keeper.current?.seq ?? 0),
  );
  metrics.gauge(
    'dmp_cluster_manifest_expiry_timestamp_seconds',
    'When the manifest held expires; 0 if none is.',
    () => keeper.current?.exp ?? 0,
  );

  metrics.gauge('dmp_sync_caught_up', '1 once the node has read its siblings since start-up.', () =>
    Number(replicator.caughtUp),
  );
  metrics.gauges(
    'dmp_sync_lag_seconds',
    'Time since we last held all that a sibling had.',
    'peer',
    () => replicator.followed.map((peer) => [peer.sibling.id, lagOf(peer, parts) ?? 0]),
  );
}
