import { decodeTxt, txtBytes, writeTxt } from '../../../protocol/dns-message.ts';
import type { Row } from '../row.ts';
import { Arena } from './arena.ts';
import { Column, NONE } from './column.ts';

/** Where the fields lie in a row's block. The two tags follow, and then the value as TXT data. */
const AT = { hash: 0, clock: 32, expiresAt: 40, originLength: 48, writerLength: 49, tags: 50 };

/** Rows without their names, by id. A value lies as DNS carries it, so an answer only copies it. */
export class RowTable {
  readonly #blocks = new Arena();
  // These two are columns so that every row can be looked at in a few milliseconds.
  /** The expiry of a value; 0 for a tombstone, and for an id that is free. */
  readonly #liveUntil = new Column(Float64Array);
  readonly #keepUntil = new Column(Float64Array);

  get highestId(): number {
    return this.#blocks.highestId;
  }

  liveUntil(id: number): number {
    return this.#liveUntil.get(id);
  }

  keepUntil(id: number): number {
    return this.#keepUntil.get(id);
  }

  /** Gives the row's id, which is that of the row it replaces, if any. */
  write(row: Row, replaced: number): number {
    const { hash, value, expiresAt, keepUntil, clock, origin, writer } = row;
    const dataAt = AT.tags + origin.length + writer.length;
    const length = dataAt + (value === null ? 0 : txtBytes(value));
    const id =
      replaced === NONE ? this.#blocks.allocate(length) : this.#blocks.reallocate(replaced, length);
    const bytes = this.#blocks.bufferOf(id);
    const start = this.#blocks.startOf(id);
    bytes.write(hash, start + AT.hash, 'hex');
    bytes.writeDoubleLE(clock, start + AT.clock);
    bytes.writeDoubleLE(expiresAt, start + AT.expiresAt);
    bytes.writeUInt8(origin.length, start + AT.originLength);
    bytes.writeUInt8(writer.length, start + AT.writerLength);
    bytes.write(origin + writer, start + AT.tags, 'latin1');
    if (value !== null) writeTxt(value, bytes, start + dataAt);
    this.#liveUntil.set(id, value === null ? 0 : expiresAt);
    this.#keepUntil.set(id, keepUntil);
    return id;
  }

  delete(id: number): void {
    this.#blocks.free(id);
    this.#liveUntil.set(id, 0);
    this.#keepUntil.set(id, Infinity);
  }

  read(id: number, name: string): Row {
    const bytes = this.#blocks.bufferOf(id);
    const start = this.#blocks.startOf(id);
    const writerAt = start + AT.tags + bytes.readUInt8(start + AT.originLength);
    const dataAt = writerAt + bytes.readUInt8(start + AT.writerLength);
    return {
      name,
      hash: bytes.toString('hex', start + AT.hash, start + AT.clock),
      value: decodeTxt(this.txtData(id))?.toString() ?? null,
      expiresAt: bytes.readDoubleLE(start + AT.expiresAt),
      keepUntil: this.keepUntil(id),
      clock: bytes.readDoubleLE(start + AT.clock),
      origin: bytes.toString('latin1', start + AT.tags, writerAt),
      writer: bytes.toString('latin1', writerAt, dataAt),
    };
  }

  /** A view, which is good only until a row is written. */
  txtData(id: number): Buffer {
    const bytes = this.#blocks.bufferOf(id);
    const start = this.#blocks.startOf(id);
    const tags =
      bytes.readUInt8(start + AT.originLength) + bytes.readUInt8(start + AT.writerLength);
    return bytes.subarray(start + AT.tags + tags, start + this.#blocks.lengthOf(id));
  }

  hashOf(id: number): string {
    const start = this.#blocks.startOf(id);
    return this.#blocks.bufferOf(id).toString('hex', start + AT.hash, start + AT.clock);
  }

  clockOf(id: number): number {
    return this.#blocks.bufferOf(id).readDoubleLE(this.#blocks.startOf(id) + AT.clock);
  }

  writerOf(id: number): string {
    const bytes = this.#blocks.bufferOf(id);
    const start = this.#blocks.startOf(id);
    const writerAt = start + AT.tags + bytes.readUInt8(start + AT.originLength);
    return bytes.toString('latin1', writerAt, writerAt + bytes.readUInt8(start + AT.writerLength));
  }

  /** The ids that are in use. The row that was given last may be deleted before the next. */
  *ids(): Generator<number> {
    for (let id = this.highestId; id !== NONE; id--) if (this.keepUntil(id) !== Infinity) yield id;
  }
}
