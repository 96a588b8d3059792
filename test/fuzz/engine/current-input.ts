const HEADER_BYTES = 8;
const MAX_INPUT_BYTES = 1024 * 1024;

/** The input in hand, in memory that the main thread can still read if the worker hangs or dies. */
export class CurrentInput {
  readonly #bytes: Buffer;

  constructor(readonly memory = new SharedArrayBuffer(HEADER_BYTES + MAX_INPUT_BYTES)) {
    this.#bytes = Buffer.from(memory);
  }

  /** How many there have been. */
  get count() {
    return this.#bytes.readUInt32BE(0);
  }

  get input() {
    return this.#bytes.subarray(HEADER_BYTES, HEADER_BYTES + this.#bytes.readUInt32BE(4));
  }

  set input(input: Buffer) {
    this.#bytes.writeUInt32BE(this.count + 1, 0);
    this.#bytes.writeUInt32BE(input.copy(this.#bytes, HEADER_BYTES), 4);
  }
}
