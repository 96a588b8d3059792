// How replication shows in `/status` and in the metrics.
import type { ComparisonState, NodeStatusDocument } from '../../protocol/node-status.ts';
import type { Clock } from '../../runtime/clock.ts';
import type { Metrics } from '../../runtime/metrics.ts';
import type { CredentialStore } from '../auth/credential-store.ts';
import type { Database } from '../db/database.ts';
import { RENEWAL_REASONS } from '../db/epochs.ts';
import type { RecordStore } from '../records/store.ts';
import type { ClockCheck } from './clock-check.ts';
import { lagSeconds } from './follower.ts';
import type { Followed, Replicator } from './replicator.ts';
import type { StreamProgress } from './sibling-followers.ts';

export interface SyncStatusDeps {
  clock: Clock;
  database: Database;
  records: RecordStore;
  credentials: CredentialStore;
  replicator: Replicator;
  clockCheck: ClockCheck;
}

export function syncStatus({
  clock,
  database,
  records,
  credentials,
  replicator,
  clockCheck,
}: SyncStatusDeps): NodeStatusDocument['sync'] {
  const { leads } = clockCheck;
  const clockDisputed = clockCheck.problem !== undefined;
  return {
    caughtUp: replicator.caughtUp,
    voting: replicator.canVote,
    quarantined: replicator.isQuarantined,
    incomplete: replicator.isIncomplete,
    clockDisputed,
    position: `${database.epoch}:${records.log.position}`,
    credentialsPosition: `${database.epoch}:${credentials.log.position}`,
    peers: replicator.followed.map((peer) => {
      const [recordProgress, credentialProgress] = streamsOf(peer);
      return {
        id: peer.sibling.id,
        kind: peer.records?.kind ?? null,
        position: peer.records?.position ?? '',
        credentialsPosition: peer.credentials?.position ?? '',
        lagSeconds: recordProgress ? lagSeconds(recordProgress, clock.now()) : null,
        credentialsLagSeconds: credentialProgress
          ? lagSeconds(credentialProgress, clock.now())
          : null,
        waitingFor: peer.records?.waitingFor ?? null,
        comparison: comparisonOf(peer, clockDisputed),
        clockOffsetSeconds: leads.get(peer.sibling.id) ?? null,
        error: errorOf(peer) ?? null,
      };
    }),
  };
}

/** A sibling that has gone back to stock may have left progress for credentials, which it lacks. */
function streamsOf({ records, credentials }: Followed): StreamProgress[] {
  if (!records) return [];
  return credentials && records.kind !== 'stock' ? [records, credentials] : [records];
}

function errorOf(peer: Followed): string | undefined {
  const errors = streamsOf(peer).map(({ error, comparison }) => error ?? comparison?.error);
  return errors.find((error) => error !== undefined);
}

function comparisonOf(peer: Followed, clockDisputed: boolean): ComparisonState {
  const streams = streamsOf(peer);
  if (errorOf(peer) !== undefined) return 'failing';
  if (!peer.records?.drained) return 'pending';
  if (!peer.records.comparison) return 'unsupported';
  if (streams.some(({ comparison, waitingFor }) => waitingFor ?? comparison?.missing)) {
    return 'missing';
  }
  // Records are not compared while the date is in doubt.
  const isDone = !clockDisputed && streams.every(({ comparison }) => comparison?.done);
  return isDone ? 'verified' : 'pending';
}

export function syncMetrics(
  metrics: Metrics,
  status: () => NodeStatusDocument['sync'],
  database: Database,
): void {
  type Peer = NodeStatusDocument['sync']['peers'][number];
  function byPeer(name: string, help: string, read: (peer: Peer) => unknown): void {
    metrics.gauges(name, help, 'peer', () =>
      status().peers.flatMap((peer): [string, number][] => {
        const reading = read(peer);
        return reading === null ? [] : [[peer.id, Number(reading)]];
      }),
    );
  }

  const flags = {
    caughtUp: ['dmp_sync_caught_up', '1 while the node holds what the siblings that answer hold.'],
    incomplete: ['dmp_sync_incomplete', '1 while the node is known to lack rows of a sibling.'],
    quarantined: ['dmp_store_quarantined', '1 while a suspect store waits for a sibling.'],
    clockDisputed: ['dmp_clock_disputed', '1 while the node refuses writes for its clock.'],
  } as const;
  for (const [flag, [name, help]] of Object.entries(flags)) {
    metrics.gauge(name, help, () => status()[flag as keyof typeof flags] ?? false);
  }
  byPeer(
    'dmp_sync_lag_seconds',
    'Time since we last held all the records that a sibling had.',
    (peer) => peer.lagSeconds ?? 0,
  );
  byPeer(
    'dmp_sync_credentials_lag_seconds',
    'Time since we last held all the credentials that a sibling had.',
    (peer) => peer.credentialsLagSeconds,
  );
  byPeer(
    'dmp_sync_verified',
    '1 if the last comparison with a sibling left nothing missing here.',
    (peer) => peer.comparison === 'verified',
  );
  byPeer(
    'dmp_sync_failing',
    "1 while reading a sibling's logs, or comparing with it, fails.",
    (peer) => peer.comparison === 'failing',
  );
  byPeer(
    'dmp_clock_offset_seconds',
    "How far our clock is ahead of a sibling's.",
    (peer) => peer.clockOffsetSeconds,
  );

  const renewals = metrics.counter('dmp_store_identity_changes_total', 'New epochs of the store.', {
    reason: RENEWAL_REASONS.filter((reason) => reason !== 'restored'),
  });
  database.epochs.onRenewal = (reason) => renewals.inc({ reason });
}
