import type { Knex } from 'knex';
import { setImmediate } from 'node:timers/promises';
import type { Clock } from '../../runtime/clock.ts';
import { Mutex, Notifier } from '../../runtime/tasks.ts';
import type { Database } from './database.ts';
import { DigestTree } from './digest-tree.ts';
import { ifRoom } from './full-disk.ts';
import {
  deleteWhereIn,
  insertFrom,
  isIntact,
  type Logged,
  type LogTable,
  POSITIONS_PER_MS,
  readHead,
  selectAfter,
  selectAt,
  type StoredRow,
  timeOf,
  writeHead,
} from './log-table.ts';
import type { Replicas } from './replicas/replicas.ts';
import { rewoundPosition } from './rewind.ts';
import { SteadyClock } from './steady-clock.ts';

const LOAD_PAGE = 1000;
/** Bounds how long one purge keeps queries and other writers waiting. */
const PURGE_ROWS = 2000;

type Decision<Item> = (transaction: Knex) => Item[] | Promise<Item[]>;

export interface StoreDeps {
  database: Database;
  clock: Clock;
  /** Without `replicas`, other processes find a change only when they next poll. */
  replicas?: Pick<Replicas, 'announce'>;
}

/** The materialized view that a log keeps up to date. */
export interface View<Item> {
  put(item: Item, position: number): void;
  /** The version of this item that the view holds. */
  find(item: Item): Logged<Item> | undefined;
  /** Whether the view turns this item away. Its owner also deletes such items from the table. */
  rejects?(item: Item): boolean;
  entries(): Iterable<Logged<Item>>;
  countKeptAfter(time: number): number;
  /** Drops the items that are kept until `time`, or less long. */
  sweep(time: number, onDrop: (item: Item) => void): void;
  /** Finds the row that a new version of an item replaces. The new version gets a new position. */
  replaces: { column: string; valueFor: (item: Item) => string | number | undefined };
}

/**
 * A compacted change log: a table in commit order, with a view and a digest in memory. Every change
 * reaches both in order once it is committed, whether this process made it or another.
 */
export class ChangeLog<Item, Columns = object> {
  readonly changes = new Notifier();
  readonly digest = new DigestTree();
  readonly table: LogTable<Item, Columns>;
  readonly view: View<Item>;
  /** Gives positions their time, and decides what the view has kept for long enough. */
  readonly steadyClock: SteadyClock;
  /** What reading the table has shown to be wrong with it. The scrubber repairs and clears it. */
  fault?: 'rolled-back' | 'damaged';
  readonly #database: Database;
  readonly #clock: Clock;
  readonly #replicas: StoreDeps['replicas'];
  readonly #lock = new Mutex();
  /** Doubts even the date at start-up, since a purge from disk cannot be undone. */
  #purgeClock: SteadyClock;
  #position = 0;
  /** The head at start-up, and the first position that this process then wrote. */
  #gap?: { after: number; before?: number };

  constructor(
    { database, clock, replicas }: StoreDeps,
    table: LogTable<Item, Columns>,
    view: View<Item>,
  ) {
    this.#database = database;
    this.#clock = clock;
    this.#replicas = replicas;
    this.table = table;
    this.view = view;
    this.steadyClock = new SteadyClock(clock);
    this.#purgeClock = this.steadyClock;
  }

  get topic(): string {
    return this.table.name;
  }

  /** The view holds every change up to here. */
  get position(): number {
    return this.#position;
  }

  async load(): Promise<void> {
    const head = await this.#database.read((tables) => readHead(tables, this.table));
    if (head > 0) this.#purgeClock = new SteadyClock(this.#clock, timeOf(head));
    await ifRoom(this.#purge());
    await this.refresh();
    this.#gap = { after: this.#position };
  }

  refresh(): Promise<void> {
    return this.#lock.run(() => this.#database.read((tables) => this.#catchUp(tables)));
  }

  /** Calls `decide` under the write lock, with the view up to date, and commits what it gives. */
  append(decide: Decision<Item>): Promise<void> {
    return this.#database.withDeadline(this.#append(decide));
  }

  async #append(decide: Decision<Item>): Promise<void> {
    const changed = await this.#lock.run(async () => {
      const written = await this.#database.write(async (transaction) => {
        await this.#catchUp(transaction);
        // Positions that the table has lost must not be given out again.
        if (this.fault) await writeHead(transaction, this.table, this.#position);
        return this.#insert(transaction, await decide(transaction));
      });
      if (this.#gap?.after === this.#position) this.#gap.before = written[0]?.position;
      this.#apply(written);
      return written.length > 0;
    });
    // Outside the lock: two replicas that each held theirs while waiting for the
    // other would deadlock.
    if (changed) await this.#replicas?.announce(this.topic);
  }

  /**
   * Whether a reader can have got this position from the store as it is now. If not, the store has
   * gone back: the position lies beyond its head, or in the stretch that it skipped at start-up.
   */
  async hasPassed(position: number): Promise<boolean> {
    // The reader may last have asked a replica that was ahead of this one.
    if (position > this.#position) await this.refresh();
    const { after = 0, before = 0 } = this.#gap ?? {};
    return position <= this.#position && (position <= after || position >= before);
  }

  /** Passes over damaged rows, and so gives fewer than `limit` only at the end of the log. */
  async after(position: number, limit: number): Promise<Logged<Item>[]> {
    const page = await this.#database.read((tables) =>
      selectAfter(tables, this.table, position, limit),
    );
    const intact = page.filter(isIntact);
    const last = page[limit - 1];
    if (!last || intact.length === limit) return intact;
    return [...intact, ...(await this.after(last.position, limit - intact.length))];
  }

  async at(positions: number[]): Promise<StoredRow<Item>[]> {
    const rows = await this.#database.read((tables) => selectAt(tables, this.table, positions));
    return rows.filter(isIntact);
  }

  /** The slot of the rows that are kept until `time`. */
  slotOf(time: number): number {
    return Math.ceil(time / this.table.slotMs);
  }

  positionsIn(slot: number): Promise<number[]> {
    const { name, slotMs } = this.table;
    return this.#database.read((tables) =>
      tables(name)
        .where('keep_until', '>', (slot - 1) * slotMs)
        .where('keep_until', '<=', slot * slotMs)
        .pluck<number[]>('position'),
    );
  }

  /** Drops from memory what has fallen due by `now`. */
  sweepView(now = this.steadyClock.now()): void {
    const lastWholeSlot = Math.floor(now / this.table.slotMs);
    this.digest.dropThrough(lastWholeSlot);
    this.view.sweep(now, (item) => {
      if (this.#slotFor(item) > lastWholeSlot) this.noteDropped(item);
    });
  }

  /** Takes an item that leaves the view out of the digest. */
  noteDropped(item: Item): void {
    this.digest.add(this.#slotFor(item), -this.table.fingerprint(item));
  }

  async sweep(fromDisk: boolean): Promise<void> {
    this.sweepView();
    if (fromDisk) await this.#purge();
  }

  async #purge(): Promise<void> {
    const { name } = this.table;
    const now = this.#purgeClock.now();
    const purgeSome = async (transaction: Knex): Promise<number> => {
      const due = transaction(name).select('position').where('keep_until', '<=', now);
      return transaction(name).whereIn('position', due.limit(PURGE_ROWS)).delete();
    };
    while ((await this.#database.write(purgeSome)) === PURGE_ROWS) await setImmediate();
  }

  async #catchUp(tables: Knex): Promise<void> {
    const head = await readHead(tables, this.table);
    if (head < this.#position) await this.#noteLowerHead(tables);
    while (this.#position < head) {
      const page = await selectAfter(tables, this.table, this.#position, LOAD_PAGE);
      // Rows from a backup must not be served before we know that there was a restore.
      await this.#database.epochs.check(tables);
      if (!page.every(isIntact)) this.fault ??= 'damaged';
      this.#apply(page);
      if (page.length < LOAD_PAGE) this.#position = Math.max(this.#position, head);
    }
  }

  async #noteLowerHead(tables: Knex): Promise<void> {
    const rewound = await rewoundPosition(tables, this.table, this.#position, this.#clock.now());
    this.#gap = undefined;
    if (rewound === undefined) this.fault = 'rolled-back';
    else this.#position = rewound;
  }

  async #insert(transaction: Knex, items: Item[]): Promise<StoredRow<Item>[]> {
    if (items.length === 0) return [];
    const { column, valueFor } = this.view.replaces;
    const replaced = items.map(valueFor).filter((value) => value !== undefined);
    await deleteWhereIn(transaction, this.table, column, replaced);
    // Each commit opens a new millisecond, so no row can appear behind a cursor of stock's.
    const time = Math.max(this.steadyClock.now(), timeOf(this.#position) + 1);
    return insertFrom(transaction, this.table, time * POSITIONS_PER_MS, items);
  }

  #apply(changes: StoredRow<Item | undefined>[]): void {
    for (const { position, item, fingerprint } of changes) {
      this.#position = position;
      if (item === undefined) continue;
      const replaced = this.view.find(item);
      if (replaced) this.noteDropped(replaced.item);
      if (!this.view.rejects?.(item)) this.digest.add(this.#slotFor(item), fingerprint);
      this.view.put(item, position);
    }
    if (changes.length > 0) this.changes.notify();
  }

  #slotFor(item: Item): number {
    return this.slotOf(this.table.keepUntil(item));
  }
}
