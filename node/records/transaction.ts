import { sha256Hex } from '../../protocol/hash.ts';
import { parseIdentity, PREFIXES } from '../../protocol/mail-records.ts';
import type { RecordLimits } from '../settings/storage.ts';
import { type CapacityProblem, replicationProblem, Usage, writeProblem } from './capacity.ts';
import { isLive, type LiveRow, mergeVersions, NO_WRITER, type Row, type RowSet } from './row.ts';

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

/** Uncommitted changes to the records. Reads through the transaction see its own writes. */
export class Transaction implements RowSet {
  readonly #base: RowSet;
  readonly #context: TransactionContext;
  readonly #changed = new Map<string, Row[]>();
  readonly #growth = new Usage();

  constructor(base: RowSet, context: TransactionContext) {
    this.#base = base;
    this.#context = context;
  }

  get changed(): Row[] {
    const rows: Row[] = [];
    for (const atName of this.#changed.values()) rows.push(...atName);
    return rows;
  }

  get bytes(): number {
    return this.#base.bytes + this.#growth.bytes;
  }

  bytesOf(writer: string): number {
    return this.#base.bytesOf(writer) + this.#growth.bytesOf(writer);
  }

  at(name: string): Row[] {
    return this.#withChanges(name, this.#base.at(name));
  }

  live(name: string, now = this.#context.now): LiveRow[] {
    return this.#withChanges(name, this.#base.live(name, now)).filter((row) => isLive(row, now));
  }

  find(name: string, hash: string): Row | undefined {
    return this.#changed.get(name)?.find((row) => row.hash === hash) ?? this.#base.find(name, hash);
  }

  put(row: Row): void {
    const replaced = this.find(row.name, row.hash);
    if (replaced) this.#growth.count(replaced, -1);
    this.#growth.count(row, 1);
    const others = this.#changed.get(row.name)?.filter(({ hash }) => hash !== row.hash) ?? [];
    this.#changed.set(row.name, [...others, row]);
  }

  /** A repeated value gets the new lifetime, even a shorter one. */
  add({ name, value, ttl, writer, shared = false }: Addition): CapacityProblem | undefined {
    const { now } = this.#context;
    const hash = sha256Hex(value);
    const old = this.find(name, hash);
    const expiresAt = now + ttl * 1000;
    const row = { name, hash, value, writer, ...this.#nextVersion(old, expiresAt) };

    if (!old || !isLive(old, now)) {
      return this.#place(row, () => writeProblem(this, row, shared, this.#context));
    }
    // Shortening the lifetime of another writer's value would be a way to delete it.
    const wouldShorten = shared && old.writer !== writer && expiresAt < old.expiresAt;
    if (!wouldShorten) this.put({ ...row, writer: old.writer });
    return undefined;
  }

  /**
   * Removes one value, or all at the name. True if it was there, or has been removed before:
   * clients delete at every member at once, and a sibling's tombstone may have come first.
   */
  remove(name: string, value?: string): boolean {
    const rows = value === undefined ? this.at(name) : [this.find(name, sha256Hex(value))];
    const matches = rows.filter((row): row is Row => (row?.expiresAt ?? 0) > this.#context.now);
    for (const row of matches) if (row.value !== null) this.#markDeleted(row);
    return matches.length > 0;
  }

  /** Like `remove`, but leaves a tombstone even for a value that has yet to arrive here. */
  removeEverywhere(name: string, value: string, writer: string): CapacityProblem | undefined {
    if (this.remove(name, value)) return undefined;
    const tombstone = this.#tombstone({ name, hash: sha256Hex(value), writer });
    const problem = writeProblem(this, tombstone, false, this.#context);
    if (!problem) this.put(tombstone);
    return problem;
  }

  /** Stores a sibling's version of a row, if it is newer than the stored version. */
  merge(row: Row): CapacityProblem | undefined {
    const merged = mergeVersions(this.find(row.name, row.hash), row);
    if (!merged) return undefined;
    return this.#place(merged, () => replicationProblem(this, merged, this.#context));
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

  #withChanges(name: string, held: Row[]): Row[] {
    const changed = this.#changed.get(name);
    if (!changed) return held;
    const hashes = new Set(changed.map(({ hash }) => hash));
    return [...held.filter(({ hash }) => !hashes.has(hash)), ...changed];
  }

  #place(row: Row, check: () => CapacityProblem | undefined): CapacityProblem | undefined {
    const superseded = this.#supersededIdentities(row);
    // A row that replaces another needs no room of its own.
    const problem = superseded.some((other) => other !== row) ? undefined : check();
    if (problem) return problem;
    this.put(row);
    for (const other of superseded) this.#markDeleted(other);
    return undefined;
  }

  /**
   * Clients fail on two copies of one identity, so only the newest stays. That may not be `row`.
   */
  #supersededIdentities(row: Row): Row[] {
    if (!row.value?.startsWith(PREFIXES.identity) || !isLive(row, this.#context.now)) return [];
    const others = this.live(row.name).filter(({ hash }) => hash !== row.hash);
    const identity = parseIdentity(row.value);
    if (!identity.ok) return [];

    const copies = others.flatMap((other) => {
      const parsed = parseIdentity(other.value);
      const same = parsed.ok && parsed.value.holder === identity.value.holder;
      return same ? [{ row: other, ts: parsed.value.ts }] : [];
    });
    return [...copies, { row, ts: identity.value.ts }]
      .sort((a, b) => b.ts - a.ts || (a.row.hash < b.row.hash ? -1 : 1))
      .slice(1)
      .map((copy) => copy.row);
  }

  #markDeleted(row: Row): void {
    this.put(this.#tombstone(row));
  }

  /** A tombstone must outlive any copy of the value that another member may still hold. */
  #tombstone({ name, hash, writer }: Pick<Row, 'name' | 'hash' | 'writer'>): Row {
    const { now, limits } = this.#context;
    const version = this.#nextVersion(this.find(name, hash), now + limits.maxTtl * 1000);
    return { name, hash, value: null, writer, ...version, expiresAt: version.keepUntil };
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
