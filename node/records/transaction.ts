import { sha256Hex } from '../../protocol/hash.ts';
import type { RecordLimits } from '../settings/storage.ts';
import {
  type CapacityProblem,
  type Holdings,
  type Placement,
  replicationProblem,
  Usage,
  writeProblem,
} from './capacity.ts';
import { Identities } from './identities.ts';
import { isLive, type LiveRow, mergeVersions, NO_WRITER, type Row } from './row.ts';
import type { Watermarks } from './watermarks.ts';

export interface TransactionContext {
  /** Unix milliseconds. */
  now: number;
  origin: string;
  limits: RecordLimits;
}

export interface Addition {
  name: string;
  value: string;
  ttl: number;
  writer: string;
  /** The name is open to many writers, none of whom may remove or crowd out the others' values. */
  shared?: boolean;
}

/** A value from a store that keeps no versions. */
export interface Unversioned {
  name: string;
  value: string;
  expiresAt: number;
}

/** Stock's lifetimes are whole seconds and grow in transit. A smaller gain is not a renewal. */
export const RENEWAL_MARGIN_MS = 5000;

/** What a transaction has changed at one name. Rows are keyed by their hash. */
interface ChangesAtName {
  rows: Map<string, Row>;
  /** The rows that are live, apart, so that reading the name need not pass the others. */
  live: Map<string, LiveRow>;
  addedTombstones: number;
}

type Version = Pick<Row, 'expiresAt' | 'keepUntil' | 'clock' | 'origin'>;

/** Uncommitted changes to the records. Reads through the transaction see its own writes. */
export class Transaction implements Holdings {
  readonly #base: Holdings;
  readonly #context: TransactionContext;
  readonly #changed = new Map<string, ChangesAtName>();
  readonly #growth = new Usage();
  readonly #identities = new Identities();
  /** The rows that got their version here, and that no other member can have seen yet. */
  readonly #authored = new Set<Row>();

  constructor(base: Holdings, context: TransactionContext) {
    this.#base = base;
    this.#context = context;
  }

  get changed(): Row[] {
    return [...this.#changed.values()].flatMap(({ rows }) => [...rows.values()]);
  }

  get bytes(): number {
    return this.#base.bytes + this.#growth.bytes;
  }

  get watermarks(): Watermarks {
    return this.#base.watermarks;
  }

  bytesOf(writer: string): number {
    return this.#base.bytesOf(writer) + this.#growth.bytesOf(writer);
  }

  identitiesOf(writer: string): number {
    return this.#base.identitiesOf(writer) + this.#growth.identitiesOf(writer);
  }

  tombstonesAt(name: string): number {
    return this.#base.tombstonesAt(name) + (this.#changed.get(name)?.addedTombstones ?? 0);
  }

  at(name: string): Row[] {
    const changed = this.#changed.get(name)?.rows.values() ?? [];
    return [...this.#unchanged(name, this.#base.at(name)), ...changed];
  }

  live(name: string): LiveRow[] {
    const changed = this.#changed.get(name)?.live.values() ?? [];
    return [...this.#unchanged(name, this.#base.live(name, this.#context.now)), ...changed];
  }

  find(name: string, hash: string): Row | undefined {
    return this.#changed.get(name)?.rows.get(hash) ?? this.#base.find(name, hash);
  }

  /** Whether the value is live at the name. */
  holds({ name, value }: Pick<LiveRow, 'name' | 'value'>): boolean {
    const row = this.find(name, sha256Hex(value));
    return row !== undefined && isLive(row, this.#context.now);
  }

  put(row: Row): void {
    const replaced = this.find(row.name, row.hash);
    if (replaced) this.#growth.count(replaced, -1);
    this.#growth.count(row, 1);

    const changes = this.#changesAt(row.name);
    changes.rows.set(row.hash, row);
    if (isLive(row, this.#context.now)) changes.live.set(row.hash, row);
    else changes.live.delete(row.hash);
    if (row.value === null) changes.addedTombstones++;
    if (replaced?.value === null) changes.addedTombstones--;
  }

  /** A repeated value gets the new lifetime, even a shorter one. */
  add({ name, value, ttl, writer, shared = false }: Addition): CapacityProblem | undefined {
    const { now } = this.#context;
    const hash = sha256Hex(value);
    const old = this.find(name, hash);
    const holder = old && isLive(old, now) ? old.writer : writer;
    // A shorter lifetime would delete another writer's value, and a longer one spend their quota.
    if (shared && holder !== writer) return undefined;

    // The administrator has no quota, so a value that it renews stays in its writer's.
    const payer = writer === NO_WRITER ? holder : writer;
    const row = this.#author({ name, hash, value, writer: payer }, old, now + ttl * 1000);
    return this.#place(row, (placement) => writeProblem(this, placement, shared, this.#context));
  }

  /**
   * Removes one value, or all at the name. True if it was there, or has been removed before:
   * clients delete at every member at once, and a sibling's tombstone may have come first.
   */
  remove(name: string, value?: string): boolean {
    if (value === undefined) {
      for (const row of this.live(name)) this.#markDeleted(row);
      return this.tombstonesAt(name) > 0;
    }
    const row = this.find(name, sha256Hex(value));
    if (!row || row.expiresAt <= this.#context.now) return false;
    if (row.value !== null) this.#markDeleted(row);
    return true;
  }

  /** Like `remove`, but leaves a tombstone even for a value that has yet to arrive here. */
  removeEverywhere(name: string, value: string, writer: string): CapacityProblem | undefined {
    if (this.remove(name, value)) return undefined;
    const tombstone = this.#tombstone({ name, hash: sha256Hex(value), writer });
    return this.#place(tombstone, (placement) =>
      writeProblem(this, placement, false, this.#context),
    );
  }

  /** Stores a sibling's version of a row, if it is newer than the stored version and not purged. */
  merge(row: Row): CapacityProblem | undefined {
    if (this.watermarks.covers(row)) return undefined;
    const merged = mergeVersions(this.find(row.name, row.hash), row);
    if (!merged) return undefined;
    return this.#place(merged, (placement) => replicationProblem(this, placement, this.#context));
  }

  /** A value with no version gets the lowest, so that it loses to a tombstone on every member. */
  mergeUnversioned({ name, value, expiresAt }: Unversioned): CapacityProblem | undefined {
    const hash = sha256Hex(value);
    const old = this.find(name, hash);
    if (!wantsUnversioned(old, expiresAt, this.#context.now)) return undefined;
    const { clock, origin, writer } = old ?? { clock: 0, origin: '', writer: NO_WRITER };
    return this.merge({
      name,
      hash,
      value,
      expiresAt,
      keepUntil: expiresAt,
      clock,
      origin,
      writer,
    });
  }

  #changesAt(name: string): ChangesAtName {
    let changes = this.#changed.get(name);
    if (!changes) {
      changes = { rows: new Map(), live: new Map(), addedTombstones: 0 };
      this.#changed.set(name, changes);
    }
    return changes;
  }

  #unchanged<Held extends Row>(name: string, held: Held[]): Held[] {
    const changed = this.#changed.get(name)?.rows;
    return changed ? held.filter(({ hash }) => !changed.has(hash)) : held;
  }

  #place(
    row: Row,
    check: (placement: Placement) => CapacityProblem | undefined,
  ): CapacityProblem | undefined {
    const isIdentity = isLive(row, this.#context.now) && this.#identities.verifies(row);
    const superseded = isIdentity ? this.#identities.superseded(row, this.live(row.name)) : [];
    // An identity that is older than the one that we hold leaves only its tombstone.
    const isOutdated = superseded.includes(row);
    const problem = check({
      row: isOutdated ? { ...row, value: null } : row,
      isIdentity: isIdentity && !isOutdated,
      superseded,
    });
    if (problem) return problem;
    this.put(row);
    for (const other of superseded) this.#markDeleted(other);
    return undefined;
  }

  #markDeleted(row: Row): void {
    this.put(this.#tombstone(row));
  }

  /** A tombstone must outlive any copy of the value that another member may still hold. */
  #tombstone({ name, hash, writer }: Pick<Row, 'name' | 'hash' | 'writer'>): Row {
    const { now, limits } = this.#context;
    const old = this.find(name, hash);
    const expiresAt = Math.max(now + limits.maxTtl * 1000, old?.keepUntil ?? 0);
    return this.#author({ name, hash, value: null, writer }, old, expiresAt);
  }

  #author(content: Omit<Row, keyof Version>, old: Row | undefined, expiresAt: number): Row {
    const version = this.#nextVersion(old, expiresAt);
    // One tick for each change would let long UPDATEs run a row's clock into the future.
    const clock = old && this.#authored.has(old) ? old.clock : version.clock;
    // A user who is let back in must get above the watermark, even if our clock is behind it.
    const lowest = this.watermarks.of(content.writer) + 1;
    const row = { ...content, ...version, clock: Math.max(clock, lowest) };
    this.#authored.add(row);
    return row;
  }

  #nextVersion(
    old: Row | undefined,
    expiresAt: number,
  ): Pick<Row, 'expiresAt' | 'keepUntil' | 'clock' | 'origin'> {
    const { now, origin } = this.#context;
    return {
      expiresAt,
      keepUntil: Math.max(expiresAt, old?.keepUntil ?? 0),
      clock: Math.max(now, (old?.clock ?? 0) + 1),
      origin,
    };
  }
}

/**
 * Whether a stock peer's copy, which expires at `expiresAt`, adds anything to the row that we hold.
 */
export function wantsUnversioned(held: Row | undefined, expiresAt: number, now: number): boolean {
  if (!held || held.keepUntil <= now) return expiresAt > now;
  return held.value !== null && expiresAt > Math.max(now, held.expiresAt + RENEWAL_MARGIN_MS);
}
