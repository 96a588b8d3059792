import type { Knex } from 'knex';
import { setImmediate } from 'node:timers/promises';
import type { Clock } from '../../runtime/clock.ts';
import { Mutex, Notifier } from '../../runtime/tasks.ts';
import { type Database, insertRows, inStatements, readMeta, writeMeta } from './database.ts';
import type { Replicas } from './replicas/replicas.ts';

/**
 * A position is the millisecond of the write times this, plus a count. Stock's cursors are
 * milliseconds, so one order serves both kinds of peer.
 */
export const POSITIONS_PER_MS = 1024;
const LOAD_PAGE = 1000;
/** Bounds how long one purge keeps queries and other writers waiting. */
const PURGE_ROWS = 2000;

export interface Logged<Item> {
  position: number;
  item: Item;
}

export interface StoreDeps {
  database: Database;
  clock: Clock;
  /** Without `replicas`, other processes find a change only when they next poll. */
  replicas?: Pick<Replicas, 'announce'>;
}

/** How items map to a table, which must have the columns `position` and `keep_until`. */
export interface LogTable<Item, Columns> {
  name: string;
  toColumns(item: Item): Columns;
  fromColumns(columns: Columns): Item;
}

/** The materialized view that a log keeps up to date in memory. */
export interface View<Item> {
  put(item: Item, position: number): void;
  /** Finds the row that a new version of an item replaces. The new version gets a new position. */
  replaces: { column: string; valueFor: (item: Item) => string | number | undefined };
}

/**
 * A compacted change log: a table in commit order, with a view in memory. Every change reaches the
 * view in order once it is committed, whether this process made it or another.
 */
export class ChangeLog<Item, Columns extends object> {
  readonly changes = new Notifier();
  readonly #database: Database;
  readonly #clock: Clock;
  readonly #replicas: StoreDeps['replicas'];
  readonly #table: LogTable<Item, Columns>;
  readonly #view: View<Item>;
  readonly #lock = new Mutex();
  #position = 0;

  constructor(
    { database, clock, replicas }: StoreDeps,
    table: LogTable<Item, Columns>,
    view: View<Item>,
  ) {
    this.#database = database;
    this.#clock = clock;
    this.#replicas = replicas;
    this.#table = table;
    this.#view = view;
  }

  get topic(): string {
    return this.#table.name;
  }

  /** The view holds every change up to here. */
  get position(): number {
    return this.#position;
  }

  refresh(): Promise<void> {
    return this.#lock.run(() => this.#database.read((database) => this.#catchUp(database)));
  }

  /** Calls `decide` under the write lock, with the view up to date, and commits what it gives. */
  append(decide: () => Item[]): Promise<void> {
    return this.#database.withDeadline(this.#append(decide));
  }

  async #append(decide: () => Item[]): Promise<void> {
    const changed = await this.#lock.run(async () => {
      const written = await this.#database.write(async (transaction) => {
        await this.#catchUp(transaction);
        return this.#insert(transaction, decide());
      });
      this.#apply(written);
      return written.length > 0;
    });
    // Outside the lock: two replicas that each held theirs while waiting for the
    // other would deadlock.
    if (changed) await this.#replicas?.announce(this.topic);
  }

  after(position: number, limit: number): Promise<Logged<Item>[]> {
    return this.#database.read((database) => selectAfter(database, this.#table, position, limit));
  }

  async purge(now: number): Promise<void> {
    const { name } = this.#table;
    const purgeSome = async (transaction: Knex): Promise<number> => {
      const due = transaction(name).select('position').where('keep_until', '<=', now);
      return transaction(name).whereIn('position', due.limit(PURGE_ROWS)).delete();
    };
    while ((await this.#database.write(purgeSome)) === PURGE_ROWS) await setImmediate();
  }

  /** The head position is stored apart from the rows, so that a purge does not reset it. */
  get #headKey(): string {
    return `${this.#table.name} position`;
  }

  async #catchUp(database: Knex): Promise<void> {
    const head = Number((await readMeta(database, this.#headKey)) ?? 0);
    while (this.#position < head) {
      const page = await selectAfter(database, this.#table, this.#position, LOAD_PAGE);
      // Rows from a backup must not be served before we know that there was a restore.
      await this.#database.checkEpoch(database);
      this.#apply(page);
      if (page.length < LOAD_PAGE) this.#position = Math.max(this.#position, head);
    }
  }

  async #insert(transaction: Knex, items: Item[]): Promise<Logged<Item>[]> {
    if (items.length === 0) return [];
    // Each commit opens a new millisecond, so no row can appear behind a cursor of stock's.
    const lastMs = Math.floor(this.#position / POSITIONS_PER_MS);
    const first = Math.max(this.#clock.now(), lastMs + 1) * POSITIONS_PER_MS;
    const logged = items.map((item, index) => ({ position: first + index, item }));

    const { column, valueFor } = this.#view.replaces;
    const replaced = items.map(valueFor).filter((value) => value !== undefined);
    for (const values of inStatements(replaced)) {
      await transaction(this.#table.name).whereIn(column, values).delete();
    }
    const rows = logged.map(({ position, item }) => ({ position, ...this.#table.toColumns(item) }));
    await insertRows(transaction, this.#table.name, rows);
    await writeMeta(transaction, this.#headKey, String(first + items.length - 1));
    return logged;
  }

  #apply(changes: Logged<Item>[]): void {
    for (const { position, item } of changes) {
      this.#view.put(item, position);
      this.#position = position;
    }
    if (changes.length > 0) this.changes.notify();
  }
}

export async function selectAfter<Item, Columns>(
  database: Knex,
  table: LogTable<Item, Columns>,
  after: number,
  limit: number,
): Promise<Logged<Item>[]> {
  const rows = (await database(table.name)
    .where('position', '>', after)
    .orderBy('position')
    .limit(limit)) as (Columns & { position: number })[];
  return rows.map((row) => ({ position: row.position, item: table.fromColumns(row) }));
}
