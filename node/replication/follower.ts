// The one log follower. Records, credentials and features that sync all read a remote log through
// it, by long polls from a checkpoint. It owns retries, pacing, checkpoints, logging and lag.
import { isString, messageOf } from '../../protocol/parsed.ts';
import { backoffMs } from '../../runtime/backoff.ts';
import { BoundedMap } from '../../runtime/bounded-map.ts';
import { ClockOffset } from '../../runtime/clock-offset.ts';
import { Notifier, type Runtime } from '../../runtime/tasks.ts';
import { StoreUnavailableError } from '../db/database.ts';
import type { Outcome } from './admission.ts';
import { Checkpoint, type MetaStore, type PeerKind } from './checkpoint.ts';
import { MAX_WAIT_MS } from './log-pages.ts';

export const FIRST_RETRY_MS = 200;
const MAX_RETRY_MS = 5000;
/** A peer that answers a long poll at once, with nothing, must not make the follower spin. */
const MIN_IDLE_GAP_MS = 100;
const MAX_CURSOR_LENGTH = 64;
const MAX_ERRORS_REMEMBERED = 16;
/** A peer that has failed for less long may only be starting, or its address may be new. */
export const GRACE_MS = 30_000;
/** A shorter backlog is a burst of writes, which the follower is keeping up with. */
const BACKLOG_MS = 5000;

export interface PullRequest {
  checkpoint: Pick<Checkpoint, 'kind' | 'cursor' | 'cursorFor'>;
  /** How long the peer may hold the request if it has nothing new. */
  waitMs: number;
  signal: AbortSignal;
}

export interface Pulled {
  /** Stock has no long polls, and cursors of its own. The default is `dmp`. */
  kind?: PeerKind;
  cursor: string;
  more: boolean;
  /** Why a row of this page could not be stored yet. The follower reads the page again later. */
  deferred?: string;
  /** The cause of that is the node's own, such as a full store, and not one writer's quota. */
  isIncomplete?: boolean;
  /** The page held rows that the receiver lacked. */
  hadNews?: boolean;
}

export interface LogSource {
  /** Names the peer in the node's log. */
  peer: string;
  checkpointKey: string;
  /**
   * Reads one page, and resolves once it is on the receiver's disk, so a crash can only repeat
   * rows. Gives undefined if it was interrupted, and should simply be called again.
   */
  pull(request: PullRequest): Promise<Pulled | undefined>;
}

export interface FollowerDeps extends Runtime {
  database: MetaStore;
  /** Asked before each pull, so that a caller can fail over to another peer. */
  source: () => LogSource;
  /** Rows that the follower has passed are known to be missing, which counts as lag. */
  hasGaps?: () => boolean;
}

export interface FollowerSettings {
  /** What the log holds, for the node's log. */
  stream: string;
  /** The longest time between two pulls. */
  intervalMs: number;
  /** The shortest time from the start of one pull to the start of the next. */
  minGapMs?: number;
}

/** Plain data, so that the leading replica can report it to the others. */
export interface LogProgress {
  kind?: PeerKind;
  /** Every row of the log up to this cursor is stored. */
  position: string;
  /** The log has been read to its end since the follower started. */
  drained: boolean;
  /** Since when the peer may have held a row that is not stored. Absent while there is no lag. */
  behindSince?: number;
  /** Why some rows wait to be read again. */
  waitingFor?: string;
  /** The peer is known to hold rows that are not stored, and no one writer is to blame. */
  isIncomplete?: boolean;
  error?: string;
  /** The error is that of our own store, and says nothing about the peer. */
  isOwnFailure?: boolean;
  /** The peer has failed for the whole grace period. */
  isUnavailable?: boolean;
}

export function lagSeconds({ behindSince }: Pick<LogProgress, 'behindSince'>, now: number): number {
  return behindSince === undefined ? 0 : Math.max(now - behindSince, 0) / 1000;
}

/** Validates the position in a peer's reply to a request for the page after `asked`. */
export function positionIn({ cursor, more }: Record<string, unknown>, asked: string): Pulled {
  const isStuck = more === true && cursor === asked;
  if (!isString(cursor) || cursor.length > MAX_CURSOR_LENGTH || isStuck) {
    throw new Error('the log has a bad cursor');
  }
  return { cursor, more: more === true };
}

/** What the follower needs to know of how a page's rows fared. */
export function resultOf(outcomes: Outcome[]): Omit<Pulled, 'cursor' | 'more'> {
  return {
    deferred: outcomes.find(({ deferredFor }) => deferredFor)?.deferredFor,
    isIncomplete: outcomes.some(({ isIncomplete }) => isIncomplete),
    hadNews: outcomes.some(({ kept }) => kept > 0),
  };
}

export class LogFollower {
  /** Fires after every pull, whether it succeeded or not. */
  readonly changes = new Notifier();
  readonly #deps: FollowerDeps;
  readonly #settings: FollowerSettings;
  /** Each error is logged once in an outage. */
  readonly #loggedErrors = new BoundedMap<string, true>(MAX_ERRORS_REMEMBERED);
  readonly #dates: ClockOffset;
  #checkpoint?: Checkpoint;
  #isAtHead = false;
  #hasDrained = false;
  /** When, by the monotonic clock, every row of the log was last known to be stored. */
  #syncedAt: number;
  #waitingFor?: string;
  #hasBacklog = false;
  /** Whether rows were left out in this reading of the deferred part of the log, and in the last. */
  #leftOut = { now: false, before: false };
  #failure?: { error: string; isOwn: boolean; since: number };

  constructor(deps: FollowerDeps, settings: FollowerSettings) {
    this.#deps = deps;
    this.#settings = settings;
    this.#dates = new ClockOffset(deps.clock);
    this.#syncedAt = deps.clock.monotonicNow();
  }

  /** The last pull succeeded, and reached the end of the log. */
  get isAtHead(): boolean {
    return this.#isAtHead;
  }

  get progress(): LogProgress {
    const { kind, held = '' } = this.#checkpoint ?? {};
    const { error, isOwn, since = Infinity } = this.#failure ?? {};
    // Only an open long poll shows that nothing is missing right now.
    const isInSync = this.#isAtHead && kind === 'dmp' && !this.#lacksRows;
    return {
      kind,
      position: held,
      drained: this.#hasDrained,
      behindSince: isInSync ? undefined : this.#dates.toDate(this.#syncedAt),
      waitingFor: this.#waitingFor,
      isIncomplete: this.#hasBacklog || this.#leftOut.now || this.#leftOut.before,
      error,
      isOwnFailure: isOwn,
      isUnavailable: !isOwn && this.#deps.clock.monotonicNow() - since >= GRACE_MS,
    };
  }

  async run(signal: AbortSignal): Promise<void> {
    const { clock } = this.#deps;
    const maxMs = Math.min(this.#settings.intervalMs, MAX_RETRY_MS);
    for (let failures = 0; !signal.aborted;) {
      const source = this.#deps.source();
      let pauseMs: number;
      try {
        pauseMs = await this.#pull(source, signal);
        failures = 0;
      } catch (error) {
        if (signal.aborted as boolean) break;
        this.#noteFailure(source, error);
        pauseMs = backoffMs(++failures, { firstMs: FIRST_RETRY_MS, maxMs });
      }
      this.changes.notify();
      if (pauseMs > 0) await clock.sleep(pauseMs, signal);
    }
    // If this fails, the next run only reads a little of the log again.
    await this.#checkpoint?.save().catch(() => undefined);
  }

  /** Gives the time to wait before the next pull. */
  async #pull(source: LogSource, signal: AbortSignal): Promise<number> {
    const { clock } = this.#deps;
    const { intervalMs, minGapMs = 0 } = this.#settings;
    const checkpoint = await this.#checkpointOf(source);
    const { cursor } = checkpoint;
    const startedAt = clock.monotonicNow();
    const waitMs = this.#isAtHead ? Math.round(Math.min(intervalMs, MAX_WAIT_MS)) : 0;

    const pulled = await source.pull({ checkpoint, waitMs, signal });
    if (pulled) await this.#advance(source, checkpoint, pulled);
    else this.#isAtHead = false;

    if (pulled?.kind === 'stock' && !pulled.more) return intervalMs;
    const wasIdle = waitMs > 0 && pulled?.cursor === cursor;
    const gapMs = Math.max(minGapMs, wasIdle ? MIN_IDLE_GAP_MS : 0);
    return gapMs - (clock.monotonicNow() - startedAt);
  }

  async #checkpointOf({ checkpointKey }: LogSource): Promise<Checkpoint> {
    if (this.#checkpoint?.key === checkpointKey) return this.#checkpoint;
    const { clock, database } = this.#deps;
    const checkpoint = new Checkpoint({ clock, database }, checkpointKey);
    await checkpoint.load();
    this.#checkpoint = checkpoint;
    return checkpoint;
  }

  async #advance({ peer }: LogSource, checkpoint: Checkpoint, pulled: Pulled): Promise<void> {
    const { clock, log } = this.#deps;
    const { kind = 'dmp', cursor, more, deferred, isIncomplete = false, hadNews = false } = pulled;
    await checkpoint.advance(kind, cursor, deferred !== undefined);
    const now = clock.monotonicNow();
    this.#isAtHead = !more;
    this.#hasDrained ||= !more;
    this.#hasBacklog = more && (this.#hasBacklog || (hadNews && now - this.#syncedAt > BACKLOG_MS));
    this.#leftOut.now ||= isIncomplete;
    this.#waitingFor = deferred ?? this.#waitingFor;
    if (!more) this.#noteEnd(checkpoint, now);

    if (!this.#failure) return;
    log.info({ stream: this.#settings.stream, peer }, 'sync resumed');
    this.#failure = undefined;
    this.#loggedErrors.clear();
  }

  #noteEnd(checkpoint: Checkpoint, now: number): void {
    if (!checkpoint.hasDeferredRows) this.#waitingFor = undefined;
    if (!this.#lacksRows) this.#syncedAt = now;
    const leftOut = checkpoint.hasDeferredRows && this.#leftOut.now;
    const startsOver = checkpoint.rewindIfDue();
    this.#leftOut = { now: leftOut && !startsOver, before: leftOut };
  }

  get #lacksRows(): boolean {
    return this.#waitingFor !== undefined || (this.#deps.hasGaps?.() ?? false);
  }

  #noteFailure({ peer }: LogSource, cause: unknown): void {
    const { clock, log } = this.#deps;
    const error = messageOf(cause);
    if (!this.#loggedErrors.has(error)) {
      log.warn({ stream: this.#settings.stream, peer, error }, 'sync failed');
    }
    this.#loggedErrors.set(error, true);
    const isOwn = cause instanceof StoreUnavailableError;
    const since = this.#failure?.isOwn === isOwn ? this.#failure.since : clock.monotonicNow();
    this.#failure = { error, isOwn, since };
    this.#isAtHead = false;
  }
}
