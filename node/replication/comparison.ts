// The answering side of anti-entropy. A sibling asks in three steps: for the sums of nodes of the
// digest tree, for the fingerprints in the slots that differ, and for the rows that it lacks.
import { setImmediate } from 'node:timers/promises';
import { isCount, isObject, listOf } from '../../protocol/parsed.ts';
import type { ChangeLog } from '../db/change-log.ts';
import { plus } from '../db/digest-tree.ts';
import { fittingPage, PAGE_ITEMS } from './log-pages.ts';

/** The most parents, or slots, in one request. */
export const MAX_RANGES = 256;
/** No further slot is begun after this many rows, and no more of one slot are listed. */
export const MAX_LISTED_ROWS = 20_000;
const READ_ROWS = 1000;

export type Entry = [position: number, fingerprint: number];

/** The asker's rows in one slot, summed in buckets. A row's bucket is its fingerprint's remainder. */
export interface SlotSketch {
  slot: number;
  buckets: number[];
}

export interface SlotListing {
  /** The sum of all our rows in the slot. */
  sum: number;
  /** Our rows in the buckets that differ. */
  entries: Entry[];
}

/** Gives undefined for a request that is not understood. */
export async function answerComparison<Item>(
  log: ChangeLog<Item>,
  request: Record<string, unknown>,
): Promise<object | undefined> {
  const { step, afterSlot, depth, parents, slots, positions } = request;
  if (step === 'sums' && isCount(afterSlot) && isCount(depth) && isCounts(parents, MAX_RANGES)) {
    return { sums: [...log.digest.sums({ afterSlot, depth, parents })] };
  }
  const sketches = listOf(slots, MAX_RANGES);
  if (step === 'list' && sketches.every(isSketch)) return { slots: await listSlots(log, sketches) };
  if (step === 'rows' && isCounts(positions, PAGE_ITEMS)) {
    const found = await log.at(positions);
    const page = fittingPage(found);
    const through = page.length < found.length ? page.at(-1)?.position : positions.at(-1);
    return { items: page.map(({ item }) => item), through };
  }
  return undefined;
}

/** Reads the rows from the table, so that a comparison needs none of them in memory. */
export async function entriesIn<Item>(log: ChangeLog<Item>, slot: number): Promise<Entry[]> {
  const positions = await log.positionsIn(slot);
  const entries: Entry[] = [];
  for (let start = 0; start < positions.length; start += READ_ROWS) {
    const rows = await log.at(positions.slice(start, start + READ_ROWS));
    for (const { position, fingerprint } of rows) entries.push([position, fingerprint]);
    // SQLite reads without yielding, and queries must not wait for a whole slot.
    await setImmediate();
  }
  return entries;
}

export function bucketSums(entries: Entry[], count: number): number[] {
  const sums = new Array<number>(count).fill(0);
  for (const [, fingerprint] of entries) {
    sums[fingerprint % count] = plus(sums[fingerprint % count] ?? 0, fingerprint);
  }
  return sums;
}

export function isCounts(value: unknown, limit: number): value is number[] {
  return Array.isArray(value) && value.length <= limit && value.every(isCount);
}

async function listSlots<Item>(
  log: ChangeLog<Item>,
  sketches: SlotSketch[],
): Promise<SlotListing[]> {
  const listings: SlotListing[] = [];
  let rowsRead = 0;
  for (const { slot, buckets } of sketches) {
    const entries = await entriesIn(log, slot);
    const own = bucketSums(entries, buckets.length);
    const differs = ([, fingerprint]: Entry): boolean =>
      own[fingerprint % own.length] !== buckets[fingerprint % own.length];
    listings.push({
      sum: own.reduce(plus),
      entries: entries.filter(differs).slice(0, MAX_LISTED_ROWS),
    });
    rowsRead += entries.length;
    if (rowsRead >= MAX_LISTED_ROWS) break;
  }
  return listings;
}

function isSketch(value: unknown): value is SlotSketch {
  if (!isObject(value) || !isCount(value.slot)) return false;
  return isCounts(value.buckets, MAX_LISTED_ROWS) && value.buckets.length > 0;
}
