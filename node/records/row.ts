import type { Notifier } from '../../runtime/tasks.ts';

/** One value at one name, or the tombstone that it left. Times are Unix milliseconds. */
export interface Row {
  readonly name: string;
  /** SHA-256 of the value, in hex. With the name, it identifies the row. */
  readonly hash: string;
  /** Null in a tombstone. */
  readonly value: string | null;
  readonly expiresAt: number;
  /** The row is kept for as long as an older version of it could be alive on another member. */
  readonly keepUntil: number;
  /** A hybrid logical clock: the time of the write, or one more than the version it replaced. */
  readonly clock: number;
  /** The epoch of the store that made this version. */
  readonly origin: string;
  /** Whose quota the row counts against. */
  readonly writer: string;
}

export const HASH = /^[0-9a-f]{64}$/;

export type LiveRow = Row & { readonly value: string };

/** Rows by name, and the bytes that they take. */
export interface RowSet {
  readonly bytes: number;
  bytesOf(writer: string): number;
  /** Tombstones and expired rows included. */
  at(name: string): Row[];
  live(name: string, now: number): LiveRow[];
  find(name: string, hash: string): Row | undefined;
}

/** The writer for the administrator and for stock peers, who have no quota. */
export const NO_WRITER = '';
/** The prefix of writers with no credential. Together they also share one quota under this name. */
export const STRANGERS = '~';
/** The writer of every row that was copied from another cluster. */
export const MIRRORED = '^tier';

export function isLive(row: Row, now: number): row is LiveRow {
  return row.value !== null && row.expiresAt > now;
}

/** Last writer wins. Expiry comes last, which lets a stock peer extend a row but no more. */
export function isNewer(row: Row, than: Row): boolean {
  if (row.clock !== than.clock) return row.clock > than.clock;
  if (row.origin !== than.origin) return row.origin > than.origin;
  // One version is both a value and a tombstone only if it was altered. The delete then holds.
  if ((row.value === null) !== (than.value === null)) return row.value === null;
  return row.expiresAt > than.expiresAt;
}

/**
 * The newer of two versions, kept for as long as either would be. Undefined if that is `held`.
 * The order of merges does not matter, so members that have seen the same versions agree.
 */
export function mergeVersions(held: Row | undefined, offered: Row): Row | undefined {
  if (!held) return offered;
  const keepUntil = Math.max(held.keepUntil, offered.keepUntil);
  if (isNewer(offered, held)) return { ...offered, keepUntil };
  return keepUntil > held.keepUntil ? { ...held, keepUntil } : undefined;
}

/** Stock's order within one millisecond. */
export function byNameAndHash(
  a: Pick<Row, 'name' | 'hash'>,
  b: Pick<Row, 'name' | 'hash'>,
): number {
  if (a.name !== b.name) return a.name < b.name ? -1 : 1;
  return Number(a.hash > b.hash) - Number(a.hash < b.hash);
}

/**
 * Covers what a row and its name take besides their text, so that the store's limit bounds memory.
 */
const ROW_OVERHEAD_BYTES = 400;
/** Each label of a name that is deeper than mail needs may be a branch of its own in the index. */
const BRANCH_BYTES = 250;
const FREE_LABELS = 8;

export function sizeOf({ name, value }: Pick<Row, 'name' | 'value'>): number {
  let labels = 1;
  for (let dot = name.indexOf('.'); dot >= 0; dot = name.indexOf('.', dot + 1)) labels++;
  const branches = Math.max(0, labels - FREE_LABELS);
  const text = name.length + Buffer.byteLength(value ?? '');
  return ROW_OVERHEAD_BYTES + branches * BRANCH_BYTES + text;
}

/** Neither database can hold a NUL or half of a surrogate pair. */
export function isStorable(value: string): boolean {
  return value !== '' && !/[\0\p{Cs}]/u.test(value);
}

export type TxtValue = Pick<LiveRow, 'value' | 'expiresAt'>;

/**
 * Names whose TXT values are synthesized for each query. They hide stored values of the same name.
 */
export interface SyntheticRecords {
  /** Fires when the names may have changed. */
  changes?: Notifier;
  names(): string[];
  values(name: string): TxtValue[];
}
