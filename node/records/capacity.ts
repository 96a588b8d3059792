// Quotas: whether there is room for a row.
import { txtBytes } from '../../protocol/dns-message.ts';
import { PREFIXES } from '../../protocol/mail-records.ts';
import type { RecordLimits } from '../settings/storage.ts';
import {
  isLive,
  type LiveRow,
  MIRRORED,
  NO_WRITER,
  type Row,
  type RowSet,
  sizeOf,
  STRANGERS,
} from './row.ts';
import type { Watermarks } from './watermarks.ts';

export const CAPACITY_PROBLEMS = {
  'name-full': 'this name holds as many values as it may',
  'share-full': 'you hold as many values at this name as one writer may',
  'writer-full': 'you hold as many bytes as one writer may',
  'store-full': 'the store is full',
} as const;

export type CapacityProblem = keyof typeof CAPACITY_PROBLEMS;

/** What fits in one DNS message over TCP, with room for the header and a signature. */
export const MAX_ANSWER_BYTES = 64_000;
/**
 * The fraction of a shared name that one writer may fill, and of the store that all strangers may.
 */
export const SHARE = 1 / 4;
/** Members that were partitioned may each have filled up, and must still be able to converge. */
export const REPLICATED_VALUES_FACTOR = 4;
export const REPLICATED_STORE_FACTOR = 1.25;
export const REPLICATED_WRITER_FACTOR = 4;
export const REPLICATED_STRANGERS_SHARE = 1 / 2;

/**
 * A user whose identity lapses gets no mail, so a refresh may go past the writer's and the store's
 * limits, into a reserve. The reserve reaches beyond what replication may fill the store to.
 */
export const REFRESH_RESERVE = {
  /** Its size, as a fraction of the limit. */
  fraction: 0.4,
  minBytes: 4096,
  /** Each tombstone at the name closes a part of it, so frequent refreshes leave room for rare. */
  tombstones: 64,
  /** It is closed to a writer with more identities: a user has two names, and two keys at most. */
  identities: 4,
};

/** What a record takes in an answer besides its data. */
export const ANSWER_FIELD_BYTES = 12;

/** The rows that are held, with all that decides whether another is taken. */
export interface Holdings extends RowSet {
  readonly watermarks: Watermarks;
  identitiesOf(writer: string): number;
  tombstonesAt(name: string): number;
}

/** A row that is about to be stored. */
export interface Placement {
  row: Row;
  /** The row is an identity whose signature verifies. */
  isIdentity: boolean;
  /** The copies of that identity that become tombstones. */
  superseded: Row[];
}

interface Context {
  now: number;
  limits: RecordLimits;
}

interface ByteLimits {
  writer: number;
  strangers: { bytes: number; problem: CapacityProblem };
  store: number;
}

export function writeProblem(
  rows: Holdings,
  { row, isIdentity, superseded }: Placement,
  shared: boolean,
  { now, limits }: Context,
): CapacityProblem | undefined {
  const old = rows.find(row.name, row.hash);
  const wasLive = old !== undefined && isLive(old, now);
  // An identity that supersedes a copy takes that copy's place at the name.
  const hasPlace = wasLive || superseded.some(({ writer }) => !shared || writer === row.writer);
  if (isLive(row, now) && !hasPlace) {
    const problem = nameProblem([...rows.live(row.name, now), row], row, shared, limits);
    if (problem) return problem;
  }

  const isRefresh = isIdentity && hasPlace && !shared;
  const reserve = isRefresh ? openReserve(rows, row) : 0;
  return bytesProblem(rows, row, old, {
    writer: withReserve(limits.maxWriterBytes, reserve),
    strangers: { bytes: SHARE * limits.maxStoreBytes, problem: 'store-full' },
    store: withReserve(limits.maxStoreBytes, reserve),
  });
}

export function replicationProblem(
  rows: Holdings,
  { row, isIdentity, superseded }: Placement,
  { now, limits }: Context,
): CapacityProblem | undefined {
  const old = rows.find(row.name, row.hash);
  const wasLive = old !== undefined && isLive(old, now);
  if (isLive(row, now) && !wasLive && superseded.length === 0) {
    const maxValues = REPLICATED_VALUES_FACTOR * limits.maxValuesPerName;
    if (rows.live(row.name, now).length >= maxValues) return 'name-full';
  }

  // The tombstone of the superseded copy may have come first.
  const isRefresh = isIdentity && (superseded.length > 0 || rows.tombstonesAt(row.name) > 0);
  const reserve = isRefresh ? openReserve(rows, row) : 0;
  const { maxWriterBytes, maxStoreBytes } = limits;
  const writerBytes = withReserve(REPLICATED_WRITER_FACTOR * maxWriterBytes, reserve);
  return bytesProblem(rows, row, old, {
    // Other tiers have a limit of their own, which applies where their rows enter the cluster.
    writer: row.writer === MIRRORED ? Infinity : writerBytes,
    // A member that defers rows for a full store stops denying names, which strangers must not cause.
    strangers: { bytes: REPLICATED_STRANGERS_SHARE * maxStoreBytes, problem: 'writer-full' },
    store: Math.max(REPLICATED_STORE_FACTOR * maxStoreBytes, withReserve(maxStoreBytes, reserve)),
  });
}

function nameProblem(
  values: LiveRow[],
  { writer }: Row,
  shared: boolean,
  { maxValuesPerName }: RecordLimits,
): CapacityProblem | undefined {
  const share = Math.max(Math.floor(SHARE * maxValuesPerName), 1);
  const isFull =
    (shared ? placesTaken(values, share) : values.length) > maxValuesPerName ||
    values.length > REPLICATED_VALUES_FACTOR * maxValuesPerName ||
    answerBytes(values) > MAX_ANSWER_BYTES;
  if (isFull) return 'name-full';
  if (!shared) return undefined;

  const own = values.filter((row) => row.writer === writer);
  const isLarge = own.length > 1 && answerBytes(own) > SHARE * MAX_ANSWER_BYTES;
  return own.length > share || isLarge ? 'share-full' : undefined;
}

/**
 * A writer gets more than its share by writing at several members at once. The excess does not
 * count, so that it keeps nobody else out.
 */
function placesTaken(values: LiveRow[], share: number): number {
  const counts = new Map<string, number>();
  for (const { writer } of values) tally(counts, writer, 1);
  let places = 0;
  for (const [writer, count] of counts) {
    places += writer === NO_WRITER ? count : Math.min(count, share);
  }
  return places;
}

function answerBytes(values: LiveRow[]): number {
  return values.reduce((sum, { value }) => sum + ANSWER_FIELD_BYTES + txtBytes(value), 0);
}

/** Only growth is refused, so a row can always be renewed or deleted. */
function bytesProblem(
  rows: Holdings,
  row: Row,
  old: Row | undefined,
  limits: ByteLimits,
): CapacityProblem | undefined {
  if (old && row.value === null) return undefined;
  const size = sizeOf(row);
  const outgrows = (bytes: number, limit: number, includesOld: boolean): boolean => {
    const added = size - (old && includesOld ? sizeOf(old) : 0);
    return added > 0 && bytes + added > limit;
  };

  const { writer } = row;
  if (
    writer !== NO_WRITER &&
    outgrows(rows.bytesOf(writer), limits.writer, old?.writer === writer)
  ) {
    return 'writer-full';
  }
  const { bytes, problem } = limits.strangers;
  if (isStrangers(row) && outgrows(rows.bytesOf(STRANGERS), bytes, isStrangers(old))) {
    return problem;
  }
  return outgrows(rows.bytes, limits.store, true) ? 'store-full' : undefined;
}

/** The fraction of the reserve that a refresh of this identity may use. */
function openReserve(rows: Holdings, { name, writer }: Row): number {
  if (rows.identitiesOf(writer) > REFRESH_RESERVE.identities) return 0;
  return Math.max(1 - rows.tombstonesAt(name) / REFRESH_RESERVE.tombstones, 0);
}

function withReserve(limit: number, open: number): number {
  return limit + open * Math.max(REFRESH_RESERVE.fraction * limit, REFRESH_RESERVE.minBytes);
}

function isStrangers(row: Row | undefined): boolean {
  return row?.writer.startsWith(STRANGERS) ?? false;
}

/** What rows take, in all and by writer. */
export class Usage {
  bytes = 0;
  readonly #bytesByWriter = new Map<string, number>();
  readonly #identitiesByWriter = new Map<string, number>();

  bytesOf(writer: string): number {
    return this.#bytesByWriter.get(writer) ?? 0;
  }

  /** Gives 0 for the writers that stand for many users. */
  identitiesOf(writer: string): number {
    return this.#identitiesByWriter.get(writer) ?? 0;
  }

  count(row: Row, sign: 1 | -1): void {
    const { writer, value } = row;
    const bytes = sign * sizeOf(row);
    this.bytes += bytes;
    if (writer === NO_WRITER) return;
    tally(this.#bytesByWriter, writer, bytes);
    if (isStrangers(row)) tally(this.#bytesByWriter, STRANGERS, bytes);
    if (writer !== MIRRORED && value?.startsWith(PREFIXES.identity)) {
      tally(this.#identitiesByWriter, writer, sign);
    }
  }
}

function tally(totals: Map<string, number>, key: string, amount: number): void {
  const total = (totals.get(key) ?? 0) + amount;
  if (total === 0) totals.delete(key);
  else totals.set(key, total);
}
