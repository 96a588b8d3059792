import { Column, NONE } from './column.ts';

const SEGMENT_BYTES = 256 * 1024;
/** A segment is used again once this much of it is free, which bounds the waste to a seventh. */
const WORTH_COMPACTING = SEGMENT_BYTES / 8;
/** Before each block stand its id and its length, so that a segment can be walked. */
const PREFIX_BYTES = 8;
const NO_BYTES = Buffer.alloc(0);

interface Segment {
  /** The address of its first byte. */
  readonly base: number;
  bytes: Buffer;
  /** Where the next block goes. */
  end: number;
  /** The bytes of the blocks that have not been freed. */
  held: number;
}

/**
 * Blocks of bytes outside the JavaScript heap, where they cost the collector nothing. A block keeps
 * its id, but may move whenever another is allocated.
 */
export class Arena {
  readonly #segments: Segment[] = [];
  /** For a freed id this holds the next such id, negated. */
  readonly #addresses = new Column(Float64Array);
  #filling = this.#addSegment();
  #freedId = NONE;
  #highestId = NONE;

  get highestId(): number {
    return this.#highestId;
  }

  get reservedBytes(): number {
    return this.#segments.reduce((sum, { bytes }) => sum + bytes.length, 0);
  }

  allocate(length: number): number {
    const size = PREFIX_BYTES + length;
    if (this.#filling.end + size > this.#filling.bytes.length) this.#filling = this.#roomFor(size);
    const segment = this.#filling;
    const id = this.#takeId();
    segment.bytes.writeUInt32LE(id, segment.end);
    segment.bytes.writeUInt32LE(length, segment.end + 4);
    this.#addresses.set(id, segment.base + segment.end + PREFIX_BYTES);
    segment.end += size;
    segment.held += size;
    return id;
  }

  free(id: number): void {
    const segment = this.#segmentOf(id);
    segment.held -= PREFIX_BYTES + this.lengthOf(id);
    if (segment.held === 0) Object.assign(segment, { bytes: NO_BYTES, end: 0 });
    this.#addresses.set(id, -this.#freedId);
    this.#freedId = id;
  }

  /** Gives an id a new block, with none of the old one's bytes. */
  reallocate(id: number, length: number): number {
    // The id that was freed last is the next to be taken.
    this.free(id);
    return this.allocate(length);
  }

  /** The buffer in which the block lies, at `startOf(id)`. Making a view would cost more. */
  bufferOf(id: number): Buffer {
    return this.#segmentOf(id).bytes;
  }

  startOf(id: number): number {
    return this.#addresses.get(id) - this.#segmentOf(id).base;
  }

  lengthOf(id: number): number {
    return this.bufferOf(id).readUInt32LE(this.startOf(id) - 4);
  }

  #segmentOf(id: number): Segment {
    const segment = this.#segments[Math.floor((this.#addresses.get(id) - 1) / SEGMENT_BYTES)];
    if (!segment) throw new RangeError(`block ${id} is not allocated`);
    return segment;
  }

  #takeId(): number {
    const id = this.#freedId;
    if (id === NONE) return ++this.#highestId;
    this.#freedId = Math.abs(this.#addresses.get(id));
    return id;
  }

  #roomFor(size: number): Segment {
    const emptiest = this.#segments.reduce((best, next) => (next.held < best.held ? next : best));
    const hasRoom = SEGMENT_BYTES - emptiest.held >= Math.max(size, WORTH_COMPACTING);
    const segment = hasRoom || emptiest.held === 0 ? emptiest : this.#addSegment();
    if (segment.held === 0) segment.bytes = Buffer.allocUnsafeSlow(Math.max(size, SEGMENT_BYTES));
    else this.#compact(segment);
    return segment;
  }

  #addSegment(): Segment {
    const base = this.#segments.length * SEGMENT_BYTES;
    const segment = { base, bytes: NO_BYTES, end: 0, held: 0 };
    this.#segments.push(segment);
    return segment;
  }

  #compact(segment: Segment): void {
    const { base, bytes, end } = segment;
    segment.end = 0;
    for (let at = 0; at < end;) {
      const id = bytes.readUInt32LE(at);
      const size = PREFIX_BYTES + bytes.readUInt32LE(at + 4);
      if (this.#addresses.get(id) === base + at + PREFIX_BYTES) {
        bytes.copyWithin(segment.end, at, at + size);
        this.#addresses.set(id, base + segment.end + PREFIX_BYTES);
        segment.end += size;
      }
      at += size;
    }
  }
}
