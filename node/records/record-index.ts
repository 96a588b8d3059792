import { ancestorsOf } from '../../protocol/names.ts';
import { RowSet } from './row-set.ts';
import { isLive, type LiveRow, type Row } from './row.ts';

/** Every stored row, in memory. Reads check the expiry themselves, and never wait for a sweep. */
export class RecordIndex extends RowSet {
  /** For each name above a value: how many lie below it, and a time by which all have expired. */
  readonly #branches = new Map<string, { values: number; until: number }>();

  live(name: string, now: number): LiveRow[] {
    return this.at(name).filter((row) => isLive(row, now));
  }

  /** A name with values below it exists, and must not get NXDOMAIN (RFC 8020). */
  hasValuesBelow(name: string, now: number): boolean {
    return (this.#branches.get(name)?.until ?? 0) > now;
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
      if (kept.length > 0) this.rows.set(name, kept);
      else this.rows.delete(name);
    }
  }

  protected override count(row: Row, sign: 1 | -1): void {
    super.count(row, sign);
    if (row.value === null) return;
    for (const name of ancestorsOf(row.name)) {
      const branch = this.#branches.get(name) ?? { values: 0, until: 0 };
      branch.values += sign;
      branch.until = Math.max(branch.until, row.expiresAt);
      if (branch.values > 0) this.#branches.set(name, branch);
      else this.#branches.delete(name);
    }
  }
}
