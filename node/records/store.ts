// The record store: a last-writer-wins set of TXT values with tombstones, kept as a change log in
// the database, with an index in memory.
import type { Counter } from 'prom-client';
import { type Parsed, refuse } from '../../protocol/parsed.ts';
import { unixSeconds } from '../../protocol/time.ts';
import type { Clock } from '../../runtime/clock.ts';
import type { Metrics } from '../../runtime/metrics.ts';
import { ChangeLog, type StoreDeps } from '../db/change-log.ts';
import type { Database } from '../db/database.ts';
import { GroupCommit } from '../db/group-commit.ts';
import { timeOf } from '../db/log-table.ts';
import { isInFuture, MAX_LEAD_MS } from '../db/rewind.ts';
import type { RecordLimits } from '../settings/storage.ts';
import { RecordIndex } from './record-index.ts';
import type { Row } from './row.ts';
import { type Columns, RECORDS_TABLE } from './table.ts';
import { Transaction } from './transaction.ts';

type Change<T, Reason extends string> = (transaction: Transaction) => Parsed<T, Reason>;
/** Makes its changes in the transaction, and says whether to keep them. */
type Edit = (transaction: Transaction) => boolean;

export interface RecordStoreDeps extends StoreDeps {
  limits: RecordLimits;
  /** Rejects if the date is too wrong to stamp a change with. */
  checkDate?: () => Promise<void>;
}

/** TXT values with lifetimes. Reads come from `index`, and every write goes through `edit`. */
export class RecordStore {
  readonly index = new RecordIndex();
  readonly log: ChangeLog<Row, Columns>;
  readonly limits: RecordLimits;
  readonly #database: Database;
  readonly #clock: Clock;
  readonly #commits = new GroupCommit<Edit>((edits) => this.#commit(edits));
  readonly #checkDate: RecordStoreDeps['checkDate'];
  #sweptAt = -Infinity;
  #counted = { second: 0, position: 0, records: 0 };

  private constructor({ clock, database, replicas, limits, checkDate }: RecordStoreDeps) {
    const { index } = this;
    this.log = new ChangeLog({ clock, database, replicas }, RECORDS_TABLE, {
      put: (row, position) => index.put(row, position),
      find: (row) => index.entryOf(row),
      rejects: (row) => index.watermarks.covers(row),
      entries: () => index.entries(),
      countKeptAfter: (time) => index.countKeptAfter(time),
      sweep: (time, onDrop) => index.sweep(time, onDrop),
      // A version that has been swept from memory is not found, and goes with the next purge.
      replaces: { column: 'position', valueFor: (row) => index.entryOf(row)?.position },
    });
    this.limits = limits;
    this.#database = database;
    this.#clock = clock;
    this.#checkDate = checkDate;
  }

  static async open(deps: RecordStoreDeps): Promise<RecordStore> {
    const store = new RecordStore(deps);
    await store.log.load();
    return store;
  }

  /** Runs `change` as a serializable transaction. If it refuses, none of its changes are made. */
  async edit<T, Reason extends string>(change: Change<T, Reason>): Promise<Parsed<T, Reason>> {
    await this.#checkDate?.();
    return this.editUndated(change);
  }

  /** Like `edit`, for rows that bring their own dates, and so need no right clock here. */
  async editUndated<T, Reason extends string>(
    change: Change<T, Reason>,
  ): Promise<Parsed<T, Reason>> {
    let result = refuse('not-run') as Parsed<T, Reason>;
    const committed = this.#commits.submit((transaction) => (result = change(transaction)).ok);
    await this.#database.withDeadline(committed);
    return result;
  }

  /** Counting visits every row, and anyone may ask. So a large store is counted once a second. */
  countLive(): number {
    const now = this.#clock.now();
    const second = unixSeconds(now);
    const { position } = this.log;
    const isCheap = this.#counted.records < 1000;
    if (second !== this.#counted.second || (isCheap && position !== this.#counted.position)) {
      this.#counted = { second, position, records: this.index.countLive(now) };
    }
    return this.#counted.records;
  }

  /** Drops from memory the rows of each writer up to the clock that is given for it. */
  purge(clocks: ReadonlyMap<string, number>): void {
    for (const row of this.index.purge(clocks)) this.log.noteDropped(row);
  }

  sweep(fromDisk = true): Promise<void> {
    return this.log.sweep(fromDisk);
  }

  /** Expired rows must not be what makes the store full, even while the date is in doubt. */
  #sweepIfNearlyFull(): void {
    const elapsed = this.#clock.monotonicNow();
    const isNearlyFull = this.index.bytes > 0.75 * this.limits.maxStoreBytes;
    if (!isNearlyFull || elapsed - this.#sweptAt < 1000) return;
    this.#sweptAt = elapsed;
    this.log.sweepView(this.#clock.now());
  }

  async #commit(edits: Edit[]): Promise<void> {
    // Stock drops rows from the future, so positions must not outrun the clock under load.
    const { position } = this.log;
    const aheadMs = timeOf(position) - this.#clock.now();
    if (aheadMs > MAX_LEAD_MS && !isInFuture(position, this.#clock.now())) {
      await this.#clock.sleep(1, new AbortController().signal);
    }

    await this.log.append(() => {
      const context = { now: this.#clock.now(), origin: this.#database.epoch, limits: this.limits };
      this.#sweepIfNearlyFull();

      const group = new Transaction(this.index, context);
      for (const edit of edits) {
        const transaction = new Transaction(group, context);
        if (edit(transaction)) for (const row of transaction.changed) group.put(row);
      }
      return group.changed;
    });
  }
}

export type WriteCounter = Counter<'via' | 'result'>;

/** Registers the store's gauges, and gives the counter that the HTTP and DNS writers share. */
export function recordMetrics(metrics: Metrics, records: RecordStore): WriteCounter {
  const { index, limits } = records;
  metrics.gauge('dmp_records', 'Live records.', () => records.countLive());
  metrics.gauge('dmp_record_bytes', 'What the records count against the limit.', () => index.bytes);
  metrics.gauge('dmp_record_limit_bytes', 'The limit on records.', () => limits.maxStoreBytes);
  return metrics.counter('dmp_writes_total', 'Changes to records that clients asked for.', {
    via: ['http'],
    result: ['ok'],
  });
}
