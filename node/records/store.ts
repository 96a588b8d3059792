// The record store: a last-writer-wins set of TXT values with tombstones, kept as a change log in
// the database, with an index in memory.
import { setTimeout } from 'node:timers/promises';
import type { Counter } from 'prom-client';
import { type Parsed, refuse } from '../../protocol/parsed.ts';
import { unixSeconds } from '../../protocol/time.ts';
import type { Clock } from '../../runtime/clock.ts';
import type { Metrics } from '../../runtime/metrics.ts';
import { ChangeLog, type LogTable, POSITIONS_PER_MS, type StoreDeps } from '../db/change-log.ts';
import type { Database } from '../db/database.ts';
import { ifRoom } from '../db/full-disk.ts';
import { GroupCommit } from '../db/group-commit.ts';
import type { RecordLimits } from '../settings/storage.ts';
import { RecordIndex } from './record-index.ts';
import { byNameAndHash, type Row } from './row.ts';
import { Transaction } from './transaction.ts';

type Columns = Omit<Row, 'expiresAt' | 'keepUntil'> & { expires_at: number; keep_until: number };

export const RECORDS_TABLE: LogTable<Row, Columns> = {
  name: 'dmp_records',
  toColumns: (row) => ({
    name: row.name,
    hash: row.hash,
    value: row.value,
    expires_at: row.expiresAt,
    keep_until: row.keepUntil,
    clock: row.clock,
    origin: row.origin,
    writer: row.writer,
  }),
  fromColumns: (columns) => ({
    name: columns.name,
    hash: columns.hash,
    value: columns.value,
    expiresAt: columns.expires_at,
    keepUntil: columns.keep_until,
    clock: columns.clock,
    origin: columns.origin,
    writer: columns.writer,
  }),
};

/** Makes its changes in the transaction, and says whether to keep them. */
type Edit = (transaction: Transaction) => boolean;

export interface RecordStoreDeps extends StoreDeps {
  limits: RecordLimits;
}

/** TXT values with lifetimes. Reads come from `index`, and every write goes through `edit`. */
export class RecordStore {
  readonly index = new RecordIndex();
  readonly log: ChangeLog<Row, Columns>;
  readonly limits: RecordLimits;
  readonly #database: Database;
  readonly #clock: Clock;
  readonly #commits = new GroupCommit<Edit>((edits) => this.#commit(edits));
  #sweptAt = 0;
  #counted = { second: 0, position: 0, records: 0 };

  private constructor({ clock, database, replicas, limits }: RecordStoreDeps) {
    this.log = new ChangeLog({ clock, database, replicas }, RECORDS_TABLE, {
      put: (row, position) => this.index.put(row, position),
      // A version that has been swept from memory is not found, and goes with the next purge.
      replaces: { column: 'position', valueFor: (row) => this.index.positionOf(row) },
    });
    this.limits = limits;
    this.#database = database;
    this.#clock = clock;
  }

  static async open(deps: RecordStoreDeps): Promise<RecordStore> {
    const store = new RecordStore(deps);
    await ifRoom(store.log.purge(deps.clock.now()));
    await store.log.refresh();
    return store;
  }

  /** Runs `change` as a serializable transaction. If it refuses, none of its changes are made. */
  async edit<T, Reason extends string>(
    change: (transaction: Transaction) => Parsed<T, Reason>,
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

  async sweep(fromDisk = true): Promise<void> {
    this.#sweepIndex();
    if (fromDisk) await this.log.purge(this.#clock.now());
  }

  #sweepIndex(): void {
    this.#sweptAt = this.#clock.now();
    this.index.sweep(this.#sweptAt);
  }

  async #commit(edits: Edit[]): Promise<void> {
    // Stock drops rows from the future, so positions must not outrun the clock under load.
    if (this.log.position / POSITIONS_PER_MS > this.#clock.now() + 1000) await setTimeout(1);

    await this.log.append(() => {
      const context = { now: this.#clock.now(), origin: this.#database.epoch, limits: this.limits };
      // Expired rows must not be what makes the store full.
      const nearlyFull = this.index.bytes > 0.75 * this.limits.maxStoreBytes;
      if (nearlyFull && context.now - this.#sweptAt >= 1000) this.#sweepIndex();

      const group = new Transaction(this.index, context);
      for (const edit of edits) {
        const transaction = new Transaction(group, context);
        if (edit(transaction)) for (const row of transaction.changed) group.put(row);
      }
      return group.changed.sort(byNameAndHash);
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
