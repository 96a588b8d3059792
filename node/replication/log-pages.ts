// How our own nodes read one another's change logs: in pages, by long polls.
import type { Clock } from '../../runtime/clock.ts';
import { type Notifier, sleepUntilChange } from '../../runtime/tasks.ts';
import type { Logged } from '../db/log-table.ts';

/** Well within the minute after which proxies give up on a request. */
export const MAX_WAIT_MS = 25_000;
export const PAGE_ITEMS = 2000;
export const PAGE_BYTES = 2 * 1024 * 1024;
/** What a reader accepts: a full page, and the item that filled it, encrypted or escaped. */
export const MAX_PAGE_BYTES = 4 * PAGE_BYTES;

export interface ReadableLog<Item> {
  position: number;
  changes: Notifier;
  hasPassed(position: number): Promise<boolean>;
  after(position: number, limit: number): Promise<Logged<Item>[]>;
}

export interface PageRequest<Item> {
  /**
   * `<epoch>:<position>`. An empty cursor, or one from another epoch, starts from the beginning.
   */
  cursor: string;
  /** How long to hold the request if there is nothing new. */
  waitMs: number;
  /** Other changes that should end the wait. */
  wakeOn?: Notifier[];
  /** The cursor passes over the items that are not wanted. */
  wants?: (item: Item) => boolean;
  maxBytes?: number;
  signal: AbortSignal;
}

export interface Page<Item> {
  items: Item[];
  cursor: string;
  more: boolean;
}

export async function readPage<Item>(
  { log, epoch, clock }: { log: ReadableLog<Item>; epoch: string; clock: Clock },
  { cursor, waitMs, wakeOn = [], wants = () => true, maxBytes, signal }: PageRequest<Item>,
): Promise<Page<Item>> {
  const asked = positionOf(cursor, epoch) ?? 0;
  const start = (await log.hasPassed(asked)) ? asked : 0;
  if (start === log.position && waitMs > 0) {
    await sleepUntilChange(clock, Math.min(waitMs, MAX_WAIT_MS), [log.changes, ...wakeOn], signal);
  }

  const head = log.position;
  const found = start < head ? await log.after(start, PAGE_ITEMS) : [];
  const page = fittingPage(found, maxBytes, wants);
  const more = page.length < found.length || found.length === PAGE_ITEMS;
  const last = page.at(-1)?.position ?? start;
  const position = more ? Math.min(last, head) : head;
  return {
    items: page.map(({ item }) => item).filter(wants),
    cursor: `${epoch}:${position}`,
    more,
  };
}

/** The position in a cursor, if the cursor is of this epoch. */
export function positionOf(cursor: string, epoch: string): number | undefined {
  const [, cursorEpoch, digits] = /^(\w+):([0-9]{1,16})$/.exec(cursor) ?? [];
  return cursorEpoch === epoch ? Number(digits) : undefined;
}

/** The first items, up to the one with which those that are wanted fill `maxBytes`. */
export function fittingPage<Item>(
  found: Logged<Item>[],
  maxBytes = PAGE_BYTES,
  wants: (item: Item) => boolean = () => true,
): Logged<Item>[] {
  let room = maxBytes;
  return found.filter(({ item }) => {
    const fits = room > 0;
    if (fits && wants(item)) room -= Buffer.byteLength(JSON.stringify(item));
    return fits;
  });
}
