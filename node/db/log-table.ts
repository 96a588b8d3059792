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

/** How items map to a table, which must have the columns `position` and `keep_until`. */
export interface LogTable<Item, Columns> {
  name: string;
  /** The span of `keep_until` that one leaf of the digest tree covers. */
  slotMs: number;
  /** The order of the items that share a commit, if it matters. */
  order?: (a: Item, b: Item) => number;
  toColumns(item: Item): Columns;
  /** Gives undefined for a row that is damaged. */
  fromColumns(columns: Columns): Item | undefined;
  keepUntil(item: Item): number;
  /** The same at every member that holds the same version of the item. */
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

/** A damaged row has a position but no item. */
export async function selectAfter<Item, Columns>(
  database: Knex,
  table: LogTable<Item, Columns>,
  after: number,
  limit: number,
): Promise<Logged<Item | undefined>[]> {
  const query = database(table.name).where('position', '>', after).orderBy('position');
  return parseRows(table, await query.limit(limit));
}

export async function selectAt<Item, Columns>(
  database: Knex,
  table: LogTable<Item, Columns>,
  positions: number[],
): Promise<Logged<Item | undefined>[]> {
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
): Promise<Logged<Item>[]> {
  const ordered = table.order ? items.toSorted(table.order) : items;
  const logged = ordered.map((item, index) => ({ position: first + index, item }));
  const rows = logged.map(({ position, item }) => ({ position, ...table.toColumns(item) }));
  await insertRows(transaction, table.name, rows);
  await writeHead(transaction, table, first + items.length - 1);
  return logged;
}

export async function deleteWhereIn(
  transaction: Knex,
  { name }: { name: string },
  column: string,
  values: (string | number)[],
): Promise<void> {
  for (const some of inStatements(values)) await transaction(name).whereIn(column, some).delete();
}

export function isIntact<Item>(logged: Logged<Item | undefined>): logged is Logged<Item> {
  return logged.item !== undefined;
}

function parseRows<Item, Columns>(
  table: LogTable<Item, Columns>,
  rows: unknown[],
): Logged<Item | undefined>[] {
  return (rows as (Columns & { position: number })[]).map((row) => ({
    position: row.position,
    item: table.fromColumns(row),
  }));
}
