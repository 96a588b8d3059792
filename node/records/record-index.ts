import type { Logged } from '../db/log-table.ts';
import { type Holdings, Usage } from './capacity.ts';
import { Column, NONE } from './memory/column.ts';
import { Lists } from './memory/lists.ts';
import { NameTable } from './memory/name-table.ts';
import { RowTable } from './memory/row-table.ts';
import { RowsByName } from './memory/rows-by-name.ts';
import type { LiveRow, Row } from './row.ts';
import { Watermarks } from './watermarks.ts';

/** Bounds the work for one query. Past the bound the answer is NODATA, which denies no name. */
export const MAX_NAMES_SEARCHED = 256;

/** A value as the data of a TXT record. */
export interface TxtData {
  data: Buffer;
  /** Unix milliseconds. */
  expiresAt: number;
}

/**
 * Every stored row, in memory. Reads check the expiry themselves, and never wait for a sweep.
 * As objects, rows would take several times their bytes, so they are packed and known by ids.
 */
export class RecordIndex implements Holdings {
  readonly watermarks = new Watermarks();
  /** The names that have rows, and those above them. */
  readonly #names = new NameTable();
  readonly #children = new Lists();
  readonly #rows = new RowTable();
  readonly #rowsAt = new RowsByName(this.#rows);
  readonly #tombstonesAt = new Column(Uint32Array);
  readonly #positions = new Column(Float64Array);
  readonly #usage = new Usage();

  get bytes(): number {
    return this.#usage.bytes;
  }

  bytesOf(writer: string): number {
    return this.#usage.bytesOf(writer);
  }

  identitiesOf(writer: string): number {
    return this.#usage.identitiesOf(writer);
  }

  tombstonesAt(name: string): number {
    return this.#tombstonesAt.get(this.#names.find(name));
  }

  at(name: string): Row[] {
    return this.#rowsAt.all(this.#names.find(name)).map((id) => this.#rows.read(id, name));
  }

  live(name: string, now: number): LiveRow[] {
    return this.#rowsAt
      .live(this.#names.find(name), now)
      .map((id) => this.#rows.read(id, name) as LiveRow);
  }

  /** The data is not copied, and must be used before the next `put`. */
  liveTxt(name: string, now: number): TxtData[] {
    return this.#rowsAt.live(this.#names.find(name), now).map((id) => ({
      data: this.#rows.txtData(id),
      expiresAt: this.#rows.liveUntil(id),
    }));
  }

  find(name: string, hash: string): Row | undefined {
    const id = this.#rowsAt.find(this.#names.find(name), hash);
    return id === NONE ? undefined : this.#rows.read(id, name);
  }

  /** The stored version of this row, and its position in the log. */
  entryOf({ name, hash }: Row): Logged<Row> | undefined {
    const id = this.#rowsAt.find(this.#names.find(name), hash);
    return id === NONE ? undefined : this.#entry(id, name);
  }

  /** Rows may be written while this is read. Those may or may not be included. */
  *entries(): Generator<Logged<Row>> {
    for (const id of this.#rows.ids()) {
      yield this.#entry(id, this.#names.nameOf(this.#rowsAt.nameOf(id)));
    }
  }

  countKeptAfter(time: number): number {
    let count = 0;
    for (let id = this.#rows.highestId; id !== NONE; id--) {
      const keepUntil = this.#rows.keepUntil(id);
      if (keepUntil > time && keepUntil !== Infinity) count++;
    }
    return count;
  }

  #entry(id: number, name: string): Logged<Row> {
    return { position: this.#positions.get(id), item: this.#rows.read(id, name) };
  }

  put(row: Row, position: number): void {
    const name = this.#nameId(row.name);
    const replaced = this.#rowsAt.find(name, row.hash);
    if (replaced !== NONE) this.#count(name, this.#rows.read(replaced, row.name), -1);
    this.#count(name, row, 1);
    const id = this.#rows.write(row, replaced);
    this.#positions.set(id, position);
    if (replaced === NONE) this.#rowsAt.add(name, id, row.hash);
    else this.#rowsAt.update(id);

    // Another process, or a commit that was in flight, may not have known of the purge.
    if (this.watermarks.covers(row)) {
      this.watermarks.leftOnDisk.add(row.writer);
      this.#drop(id);
    }
  }

  /** A name with values below it is an empty non-terminal, and must not get NXDOMAIN (RFC 8020). */
  hasValuesBelow(name: string, now: number): boolean {
    const children = this.#children;
    const names = [this.#names.find(name)];
    for (const parent of names) {
      for (let child = children.first(parent); child !== NONE; child = children.next(child)) {
        if (this.#rowsAt.live(child, now).length > 0) return true;
        if (names.push(child) > MAX_NAMES_SEARCHED) return true;
      }
    }
    return false;
  }

  countLive(now: number): number {
    let count = 0;
    for (let id = this.#rows.highestId; id !== NONE; id--) {
      if (this.#rows.liveUntil(id) > now) count++;
    }
    return count;
  }

  sweep(now: number, onDrop?: (row: Row) => void): void {
    for (let id = this.#rows.highestId; id !== NONE; id--) {
      if (this.#rows.keepUntil(id) > now) continue;
      const row = this.#drop(id);
      onDrop?.(row);
    }
  }

  /** Raises the watermarks, and gives the rows that it therefore drops. */
  purge(clocks: ReadonlyMap<string, number>): Row[] {
    const dropped: Row[] = [];
    if (!this.watermarks.raise(clocks)) return dropped;
    for (const id of this.#rows.ids()) {
      const version = { writer: this.#rows.writerOf(id), clock: this.#rows.clockOf(id) };
      if (this.watermarks.covers(version)) dropped.push(this.#drop(id));
    }
    return dropped;
  }

  /** Visits every row. */
  highestClockOf(writer: string): number {
    let highest = 0;
    for (const id of this.#rows.ids()) {
      if (this.#rows.writerOf(id) === writer) highest = Math.max(highest, this.#rows.clockOf(id));
    }
    return highest;
  }

  #drop(id: number): Row {
    const name = this.#rowsAt.nameOf(id);
    const row = this.#rows.read(id, this.#names.nameOf(name));
    this.#count(name, row, -1);
    this.#rowsAt.delete(id);
    this.#rows.delete(id);
    this.#prune(name);
    return row;
  }

  #count(name: number, row: Row, sign: 1 | -1): void {
    this.#usage.count(row, sign);
    if (row.value === null) this.#tombstonesAt.set(name, this.#tombstonesAt.get(name) + sign);
  }

  /** Adds the name and its ancestors, if they are new. */
  #nameId(name: string): number {
    const known = this.#names.find(name);
    if (known !== NONE) return known;
    const id = this.#names.add(name);
    const dot = name.indexOf('.');
    if (dot >= 0) this.#children.append(this.#nameId(name.slice(dot + 1)), id);
    return id;
  }

  #prune(name: number): void {
    if (!this.#rowsAt.isEmpty(name) || this.#children.first(name) !== NONE) return;
    const parent = this.#children.ownerOf(name);
    this.#names.delete(name);
    if (parent === NONE) return;
    this.#children.remove(name);
    this.#prune(parent);
  }
}
