import { RowSet } from './row-set.ts';
import { isLive, type LiveRow, type Row } from './row.ts';

/** Bounds the work for one query. Past it a name is taken to exist, which can hide nothing. */
const MAX_NAMES_SEARCHED = 256;

/** Every stored row, in memory. Reads check the expiry themselves, and never wait for a sweep. */
export class RecordIndex extends RowSet {
  /** The tree of the names that have rows, and of those above them. */
  readonly #children = new Map<string, Set<string>>();

  override put(row: Row): void {
    if (!this.rows.has(row.name)) this.#link(row.name);
    super.put(row);
  }

  live(name: string, now: number): LiveRow[] {
    return this.at(name).filter((row) => isLive(row, now));
  }

  /** A name with values below it exists, and must not get NXDOMAIN (RFC 8020). */
  hasValuesBelow(name: string, now: number): boolean {
    const names = [name];
    for (const parent of names) {
      for (const child of this.#children.get(parent) ?? []) {
        if (this.at(child).some((row) => isLive(row, now))) return true;
        if (names.push(child) > MAX_NAMES_SEARCHED) return true;
      }
    }
    return false;
  }

  countLive(now: number): number {
    let count = 0;
    for (const rows of this.rows.values()) {
      for (const row of rows) if (isLive(row, now)) count++;
    }
    return count;
  }

  sweep(now: number): void {
    const isKept = (row: Row): boolean => row.keepUntil > now;
    for (const [name, rows] of this.rows) {
      if (rows.every(isKept)) continue;
      for (const row of rows) if (!isKept(row)) this.count(row, -1);
      const kept = rows.filter(isKept);
      if (kept.length > 0) {
        this.rows.set(name, kept);
      } else {
        this.rows.delete(name);
        this.#unlink(name);
      }
    }
  }

  #link(name: string): void {
    const parent = parentOf(name);
    if (parent === undefined) return;
    const siblings = this.#children.get(parent);
    if (siblings) {
      siblings.add(name);
    } else {
      this.#children.set(parent, new Set([name]));
      this.#link(parent);
    }
  }

  #unlink(name: string): void {
    const parent = parentOf(name);
    if (parent === undefined || this.rows.has(name) || this.#children.has(name)) return;
    const siblings = this.#children.get(parent);
    siblings?.delete(name);
    if (siblings?.size === 0) {
      this.#children.delete(parent);
      this.#unlink(parent);
    }
  }
}

function parentOf(name: string): string | undefined {
  const dot = name.indexOf('.');
  return dot < 0 ? undefined : name.slice(dot + 1);
}
