const PAGE_BITS = 14;
const PAGE_SIZE = 1 << PAGE_BITS;

/** No id is 0, so in a column of ids that stands for none. */
export const NONE = 0;

/** A number for each id, at first 0. It grows by pages, so nothing is ever copied. */
export class Column {
  readonly #Page: Uint32ArrayConstructor | Float64ArrayConstructor;
  readonly #pages: (Uint32Array | Float64Array)[] = [];

  constructor(Page: Uint32ArrayConstructor | Float64ArrayConstructor) {
    this.#Page = Page;
  }

  get(id: number): number {
    return this.#pages[id >>> PAGE_BITS]?.[id & (PAGE_SIZE - 1)] ?? 0;
  }

  set(id: number, value: number): void {
    const page = (this.#pages[id >>> PAGE_BITS] ??= new this.#Page(PAGE_SIZE));
    page[id & (PAGE_SIZE - 1)] = value;
  }
}
