// Leaderless replication by log shipping: every member follows every sibling's change log, and the
// last writer wins. Anti-entropy checks the result.
import type { Elector, Electorate } from '../auth/issuer.ts';
import type { Sibling } from '../cluster/membership.ts';
import type { Secrets } from '../cluster/secrets.ts';
import { ifRoom } from '../db/full-disk.ts';
import type { Reporter } from '../db/replicas/leader-report.ts';
import type { Replicas } from '../db/replicas/replicas.ts';
import type { ClusterConfig } from '../settings/cluster.ts';
import type { ClockCheck } from './clock-check.ts';
import {
  canVote,
  isDrained,
  isSettled,
  lacksRows,
  type StoreState,
  type SyncState,
  syncStateOf,
} from './readiness.ts';
import { type Progress, SiblingFollowers, type SiblingFollowersDeps } from './sibling-followers.ts';

export const QUARANTINE_PROBLEM =
  'the store was restored, reverted or copied, and serves no records until another member has ' +
  'answered; if none is left, run `dmp restore --release`';
export const INCOMPLETE_PROBLEM =
  'other members hold rows that this member lacks, so a missing name gets SERVFAIL';

export interface ReplicatorDeps extends Omit<SiblingFollowersDeps, 'onProgress'>, Secrets {
  replicas: Pick<Replicas, 'isLeader' | 'others'>;
  clockCheck: ClockCheck;
}

export interface SyncReport {
  epoch: string;
  /** By the origin that is dialled. */
  siblings: Partial<Record<string, Progress>>;
}

export interface Followed extends Progress {
  sibling: Sibling;
}

/**
 * The stored keys for `#initialSyncDone` and `canVote`. Once reached, a milestone lasts across
 * restarts, but not into a new epoch.
 */
const MILESTONES = ['complete', 'informed'] as const;
type Milestone = (typeof MILESTONES)[number];

/** The node's sync state, whether this replica follows the siblings or another replica does. */
export class Replicator implements Reporter<SyncReport> {
  readonly topic = 'milestones';
  readonly #deps: ReplicatorDeps;
  readonly #followers?: SiblingFollowers;
  /** The epoch in which each was reached. */
  readonly #reachedIn = new Map<Milestone, string>();
  #reported?: SyncReport;
  /** Queries read these, so they are worked out only when there is progress. */
  #state = { isSettled: false, isIncomplete: false, isQuarantined: false, knowsAllVotes: false };
  /** Since start-up every listed sibling has been read, or has failed. Any may know of a rollback. */
  #hasSettled = false;

  private constructor(deps: ReplicatorDeps, { syncIntervalSeconds }: ClusterConfig) {
    this.#deps = deps;
    const { clock, log, database, membership, records, credentials, clockCheck } = deps;
    const { differences, recordSourceFor, credentialClientFor } = deps;
    const onProgress = (): void => this.#noteProgress();
    if (deps.peerTokens) {
      this.#followers = new SiblingFollowers(
        {
          clock,
          log,
          database,
          membership,
          records,
          credentials,
          differences,
          recordSourceFor,
          credentialClientFor,
          onProgress,
        },
        syncIntervalSeconds * 1000,
      );
    }
    const restart = (): void => {
      this.#followers?.restart();
      this.#noteProgress();
    };
    database.epochs.changes.subscribe(restart);
    // Rows that were deferred for the wrong date need not wait for their retry.
    clockCheck.changes.subscribe(() => clockCheck.problem ?? restart());
  }

  static async open(deps: ReplicatorDeps, config: ClusterConfig): Promise<Replicator> {
    const replicator = new Replicator(deps, config);
    await replicator.refresh();
    return replicator;
  }

  get followed(): Followed[] {
    if (!this.#followers) return [];
    return this.#deps.membership.siblings
      .map((sibling) => ({ ...this.#progressOf(sibling), sibling }))
      .filter(({ records }) => !records?.isSelf);
  }

  /** The node holds what the listed siblings that answer hold, and may be listed. */
  get caughtUp(): boolean {
    const { isSettled, isIncomplete } = this.#state;
    return isSettled && !isIncomplete && this.#deps.clockCheck.disputedLead === undefined;
  }

  /** A sibling is known to hold rows that this store lacks. */
  get isIncomplete(): boolean {
    return this.#state.isIncomplete;
  }

  /** The store is new, and is in the middle of copying a sibling's records. */
  get isFilling(): boolean {
    const isMidLog = ({ records }: Followed): boolean =>
      records?.drained === false && records.position !== '' && records.error === undefined;
    return !this.#initialSyncDone && this.followed.some(isMidLog);
  }

  /** A name that the store lacks may get NXDOMAIN. To a clock that is ahead, all look expired. */
  get canDeny(): boolean {
    const { isSettled, isIncomplete } = this.#state;
    const isFilled = this.#initialSyncDone ? this.#hasSettled : isSettled;
    return isFilled && !isIncomplete && (this.#deps.clockCheck.disputedLead ?? 0) <= 0;
  }

  /** The store may hold values and credentials that have since been removed at other members. */
  get isQuarantined(): boolean {
    return this.#deps.database.epochs.isSuspect && !this.#initialSyncDone;
  }

  get canVote(): boolean {
    return this.#hasSettled && (this.#state.knowsAllVotes || this.#hasReached('informed'));
  }

  get selfListed(): boolean {
    const { membership } = this.#deps;
    const isAlias = (sibling: Sibling): boolean =>
      sibling.listed && this.#progressOf(sibling)?.records?.isSelf === true;
    return membership.selfListed || membership.siblings.some(isAlias);
  }

  /**
   * The siblings that share credentials with us.
   * A sibling that never answered is taken not to be stock.
   */
  get electorate(): Electorate {
    const siblings = this.#ours().map(({ sibling }): Elector => ({
      counts: sibling.listed,
      ask: async (step, credentials) =>
        this.#deps.credentialClientFor(sibling)?.ask(step, credentials),
    }));
    return { epoch: this.#deps.database.epoch, isListed: this.selfListed, siblings };
  }

  /** For the leader to run. */
  async run(signal: AbortSignal): Promise<void> {
    await this.#followers?.run(signal);
  }

  /** Takes over the milestones that another process reached. */
  async refresh(): Promise<void> {
    const { database } = this.#deps;
    for (const milestone of MILESTONES.filter((other) => !this.#hasReached(other))) {
      const epoch = await database.getMeta(milestone);
      if (epoch === database.epoch) this.#reachedIn.set(milestone, epoch);
    }
    this.#noteProgress();
    if (database.epochs.isSuspect && this.#initialSyncDone) {
      await ifRoom(database.epochs.clearSuspicion(database.epoch));
    }
  }

  report(): SyncReport {
    const { database, membership } = this.#deps;
    const entries = membership.siblings.map(
      ({ dial }) => [dial, this.#followers?.progressOf(dial)] as const,
    );
    return { epoch: database.epoch, siblings: Object.fromEntries(entries) };
  }

  adopt(report: SyncReport | undefined): void {
    this.#reported = report;
    this.#noteProgress();
  }

  #progressOf({ dial }: Sibling): Progress | undefined {
    const reported =
      this.#reported?.epoch === this.#deps.database.epoch ? this.#reported : undefined;
    return this.#followers?.progressOf(dial) ?? reported?.siblings[dial];
  }

  #ours(): Followed[] {
    if (!this.#deps.memberSecrets) return [];
    return this.followed.filter(({ records }) => records?.kind !== 'stock');
  }

  #hasReached(milestone: Milestone): boolean {
    return this.#reachedIn.get(milestone) === this.#deps.database.epoch;
  }

  /** The store has at some time held all that its siblings held. */
  get #initialSyncDone(): boolean {
    return this.#hasReached('complete');
  }

  #syncStates(): SyncState[] {
    let store: StoreState = this.#initialSyncDone ? 'synced' : 'new';
    if (this.isQuarantined) store = 'suspect';
    return this.followed.map(({ sibling, ...progress }) => ({
      listed: sibling.listed && this.#deps.membership.isExpected(sibling),
      ...syncStateOf(progress, store),
    }));
  }

  #noteProgress(): void {
    const { replicas } = this.#deps;
    const { selfListed } = this;
    const before = this.#state;
    const states = this.#syncStates();
    const voters = this.#ours().map(({ sibling, credentials }) => ({
      listed: sibling.listed,
      drained: isDrained(credentials),
    }));
    this.#state = {
      ...before,
      isSettled: isSettled(selfListed && !this.isQuarantined, states),
      isIncomplete: lacksRows(states),
      knowsAllVotes: canVote(selfListed, voters),
    };
    // A replica that joins a running leader finds a store that has been kept up to date.
    const hasLeader = !replicas.isLeader && replicas.others.length > 0;
    this.#hasSettled ||= isSettled(true, states) || hasLeader;

    // A node that has read no sibling may only have yet to learn of them, so nothing is recorded.
    const hasRead = states.some(({ listed, drained }) => listed && drained);
    if (this.caughtUp && (hasRead || this.isQuarantined)) this.#reach('complete');
    if (this.#state.knowsAllVotes && voters.some(({ listed }) => listed)) this.#reach('informed');
    this.#state.isQuarantined = this.isQuarantined;
    this.#logChanges(before);
  }

  #logChanges(before: { isIncomplete: boolean; isQuarantined: boolean }): void {
    const { log } = this.#deps;
    const { isIncomplete, isQuarantined } = this.#state;
    if (isQuarantined !== before.isQuarantined) {
      if (isQuarantined) log.warn({ problem: QUARANTINE_PROBLEM }, 'the store is quarantined');
      else log.info('the quarantine has ended');
    }
    if (isIncomplete !== before.isIncomplete) {
      if (isIncomplete) log.warn({ problem: INCOMPLETE_PROBLEM }, 'the store is incomplete');
      else log.info('the store is complete again');
    }
  }

  #reach(milestone: Milestone): void {
    if (this.#hasReached(milestone)) return;
    const { database, log } = this.#deps;
    this.#reachedIn.set(milestone, database.epoch);
    // If this is lost, the node only has to reach the milestone again after its next start.
    database.setMeta(milestone, database.epoch).catch((err: unknown) => {
      log.warn({ err, milestone }, 'could not record progress');
    });
  }
}
