import { NO_WRITER, type Row, sizeOf, STRANGERS } from './row.ts';

/** The bytes that rows take, in all and by writer. */
export class Usage {
  bytes = 0;
  readonly #byWriter = new Map<string, number>();

  bytesOf(writer: string): number {
    return this.#byWriter.get(writer) ?? 0;
  }

  count(row: Row, sign: 1 | -1): void {
    const bytes = sign * sizeOf(row);
    this.bytes += bytes;
    if (row.writer !== NO_WRITER) this.#charge(row.writer, bytes);
    if (row.writer.startsWith(STRANGERS)) this.#charge(STRANGERS, bytes);
  }

  #charge(writer: string, bytes: number): void {
    const total = this.bytesOf(writer) + bytes;
    if (total === 0) this.#byWriter.delete(writer);
    else this.#byWriter.set(writer, total);
  }
}
