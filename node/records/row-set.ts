import { NO_WRITER, type Row, sizeOf, STRANGERS } from './row.ts';

const NONE: readonly Row[] = [];

/** Rows by name, and the bytes that they take. A set may lie over another, which it leaves as it is. */
export class RowSet {
  protected readonly rows = new Map<string, readonly Row[]>();
  readonly #base?: RowSet;
  readonly #writerBytes = new Map<string, number>();
  #bytes = 0;

  constructor(base?: RowSet) {
    this.#base = base;
  }

  get bytes(): number {
    return this.#bytes + (this.#base?.bytes ?? 0);
  }

  bytesOf(writer: string): number {
    return (this.#writerBytes.get(writer) ?? 0) + (this.#base?.bytesOf(writer) ?? 0);
  }

  /** Tombstones and expired rows included. */
  at(name: string): readonly Row[] {
    return this.rows.get(name) ?? this.#base?.at(name) ?? NONE;
  }

  find(name: string, hash: string): Row | undefined {
    return this.at(name).find((row) => row.hash === hash);
  }

  put(row: Row): void {
    const rows = this.at(row.name);
    const index = rows.findIndex(({ hash }) => hash === row.hash);
    const replaced = rows[index];
    if (replaced) this.count(replaced, -1);
    this.count(row, 1);
    this.rows.set(row.name, replaced ? rows.with(index, row) : rows.concat(row));
  }

  protected count(row: Row, sign: 1 | -1): void {
    const bytes = sign * sizeOf(row);
    this.#bytes += bytes;
    if (row.writer !== NO_WRITER) this.#charge(row.writer, bytes);
    if (row.writer.startsWith(STRANGERS)) this.#charge(STRANGERS, bytes);
  }

  #charge(writer: string, bytes: number): void {
    const total = (this.#writerBytes.get(writer) ?? 0) + bytes;
    if (total === 0) this.#writerBytes.delete(writer);
    else this.#writerBytes.set(writer, total);
  }
}
