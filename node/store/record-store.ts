import { setTimeout } from 'node:timers/promises';
import type { Clock } from '../../protocol/clock.ts';
import { type Parsed, refuse } from '../../protocol/parsed.ts';
import type { RecordLimits } from '../config/storage.ts';
import { Draft } from '../records/draft.ts';
import { RecordIndex } from '../records/record-index.ts';
import { byNameAndHash, type Row } from '../records/row.ts';
import { ChangeLog, type LogTable, POSITIONS_PER_MS, type StoreDeps } from './change-log.ts';
import type { Database } from './database.ts';
import { ifRoom } from './full-disk.ts';
import { GroupCommit } from './group-commit.ts';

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

/** Makes its changes in the draft, and says whether to keep them. */
type Edit = (draft: Draft) => boolean;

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

  private constructor(deps: RecordStoreDeps) {
    this.log = new ChangeLog(deps, RECORDS_TABLE, {
      put: (row, position) => this.index.put(row, position),
      // A version that has been swept from memory is not found, and goes with the next purge.
      replaces: { column: 'position', valueFor: (row) => this.index.positionOf(row) },
    });
    this.limits = deps.limits;
    this.#database = deps.database;
    this.#clock = deps.clock;
  }

  static async open(deps: RecordStoreDeps): Promise<RecordStore> {
    const store = new RecordStore(deps);
    await ifRoom(store.log.purge(deps.clock.now()));
    await store.log.refresh();
    return store;
  }

  /** Runs `change` alone against current data. If it refuses, none of its changes are made. */
  async edit<T, Reason extends string>(
    change: (draft: Draft) => Parsed<T, Reason>,
  ): Promise<Parsed<T, Reason>> {
    let result = refuse('not-run') as Parsed<T, Reason>;
    await this.#commits.submit((draft) => (result = change(draft)).ok);
    return result;
  }

  async sweep(): Promise<void> {
    this.sweepMemory();
    await this.log.purge(this.#clock.now());
  }

  sweepMemory(): void {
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
      if (nearlyFull && context.now - this.#sweptAt >= 1000) this.sweepMemory();

      const group = new Draft(this.index, context);
      for (const edit of edits) {
        const draft = new Draft(group, context);
        if (edit(draft)) for (const row of draft.changed) group.put(row);
      }
      return group.changed.sort(byNameAndHash);
    });
  }
}
