// A write made while the clock was ahead leaves the log's head in the future, and every later
// position with it. Stock drops rows from the future, so those rows are moved back to the present.
import type { Knex } from 'knex';
import type { Database } from './database.ts';
import {
  insertFrom,
  isIntact,
  type LogTable,
  POSITIONS_PER_MS,
  readHead,
  selectAfter,
  timeOf,
} from './log-table.ts';
import { readMeta, writeMeta } from './meta.ts';

/** Stock takes rows up to a minute ahead of its own clock. */
const FUTURE_MS = 45_000;
/** How far positions may run ahead of the clock under load. */
export const MAX_LEAD_MS = 1000;
/** Rows up to this far ahead stay where they are. */
export const PRESENT_MS = 2 * MAX_LEAD_MS;

export function isInFuture(position: number, now: number): boolean {
  return timeOf(position) > now + FUTURE_MS;
}

/** Positions change, so the store gets a new epoch. */
export async function rewind<Item, Columns>(
  database: Database,
  table: LogTable<Item, Columns>,
  now: number,
): Promise<void> {
  await database.epochs.renew('rewound', async (transaction) => {
    const head = await readHead(transaction, table);
    if (!isInFuture(head, now)) return false;
    const first = (now + PRESENT_MS + 1) * POSITIONS_PER_MS;
    const rows = await selectAfter(transaction, table, first - 1, Number.MAX_SAFE_INTEGER);
    const items = rows.filter(isIntact).map(({ item }) => item);
    await transaction(table.name).where('position', '>=', first).delete();
    await insertFrom(transaction, table, first, items);
    await writeMeta(transaction, markerKey(table), `${head} ${first - 1}`);
    return true;
  });
}

/** Where a process that had read up to `position` must read on, if a rewind has lowered the head. */
export async function rewoundPosition(
  tables: Knex,
  table: { name: string },
  position: number,
  now: number,
): Promise<number | undefined> {
  const marker = (await readMeta(tables, markerKey(table))) ?? '';
  const [oldHead = 0, resumeAt] = marker.split(' ').map(Number);
  const wasMoved = position <= oldHead && timeOf(position) > now + 2 * PRESENT_MS;
  return wasMoved ? resumeAt : undefined;
}

function markerKey({ name }: { name: string }): string {
  return `${name} rewound`;
}
