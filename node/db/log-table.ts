// The table behind a change log: items in commit order, each checked as it is read.
import type { Knex } from 'knex';
import { insertRows, inStatements } from './database.ts';
import { readMeta, writeMeta } from './meta.ts';

/**
 * A position is the millisecond of the write times this, plus a count. Stock's cursors are
 * milliseconds, so one order serves both kinds of peer.
 */
export const POSITIONS_PER_MS = 1024;

export interface Logged<Item> {
  position: number;
  item: Item;
}

/** A row as it was read. If it is damaged, it has no item. */
export interface StoredRow<Item> extends Logged<Item> {
  fingerprint: number;
}

/** How items map to a table, which also has the columns `position` and `fingerprint`. */
export interface LogTable<Item, Columns> {
  name: string;
  /** The span of `keep_until` that one leaf of the digest tree covers. */
  slotMs: number;
  /** The order of the items that share a commit, if it matters. */
  order?: (a: Item, b: Item) => number;
  toColumns(item: Item): Columns;
  /** Gives undefined if the columns contradict each other. */
  fromColumns(columns: Columns): Item | undefined;
  keepUntil(item: Item): number;
  /**
   * The same at every member that holds this version of the item. It is stored as the row's
   * checksum, so the formula must never change.
   */
  fingerprint(item: Item): number;
  /** What a store that holds one version should hold once it has seen the other, if that differs. */
  merge(held: Item | undefined, offered: Item): Item | undefined;
}

export function timeOf(position: number): number {
  return Math.floor(position / POSITIONS_PER_MS);
}

/** The head position is stored apart from the rows, so that a purge does not reset it. */
export async function readHead(database: Knex, { name }: { name: string }): Promise<number> {
  return Number(await readMeta(database, `${name} position`)) || 0;
}

export function writeHead(database: Knex, { name }: { name: string }, head: number): Promise<void> {
  return writeMeta(database, `${name} position`, String(head));
}

export async function selectAfter<Item, Columns>(
  database: Knex,
  table: LogTable<Item, Columns>,
  after: number,
  limit: number,
): Promise<StoredRow<Item | undefined>[]> {
  const query = database(table.name).where('position', '>', after).orderBy('position');
  return parseRows(table, await query.limit(limit));
}

export async function selectAt<Item, Columns>(
  database: Knex,
  table: LogTable<Item, Columns>,
  positions: number[],
): Promise<StoredRow<Item | undefined>[]> {
  const rows: unknown[] = [];
  for (const some of inStatements(positions)) {
    const query = database(table.name).whereIn('position', some).orderBy('position');
    rows.push(...((await query) as unknown[]));
  }
  return parseRows(table, rows);
}

/** Gives the items the positions from `first` on, and moves the head to the last of them. */
export async function insertFrom<Item, Columns>(
  transaction: Knex,
  table: LogTable<Item, Columns>,
  first: number,
  items: Item[],
): Promise<StoredRow<Item>[]> {
  const ordered = table.order ? items.toSorted(table.order) : items;
  const stored = ordered.map((item, index) => ({
    position: first + index,
    item,
    fingerprint: table.fingerprint(item),
  }));
  const rows = stored.map(({ position, item, fingerprint }) => ({
    position,
    fingerprint,
    ...table.toColumns(item),
  }));
  await insertRows(transaction, table.name, rows);
  await writeHead(transaction, table, first + items.length - 1);
  return stored;
}

export async function deleteWhereIn(
  transaction: Knex,
  { name }: { name: string },
  column: string,
  values: (string | number)[],
): Promise<void> {
  for (const some of inStatements(values)) await transaction(name).whereIn(column, some).delete();
}

export function isIntact<Item>(row: StoredRow<Item | undefined>): row is StoredRow<Item> {
  return row.item !== undefined;
}

function parseRows<Item, Columns>(
  table: LogTable<Item, Columns>,
  rows: unknown[],
): StoredRow<Item | undefined>[] {
  return (rows as (Columns & { position: number; fingerprint?: number | null })[]).map((row) => {
    const item = table.fromColumns(row);
    const fingerprint = item === undefined ? 0 : table.fingerprint(item);
    const matches = (row.fingerprint ?? fingerprint) === fingerprint;
    return { position: row.position, item: matches ? item : undefined, fingerprint };
  });
}
