/** Items in order, found by bisection. No two may compare as equal. */
export class SortedList<T> {
  readonly #items: T[] = [];
  readonly #compare: (a: T, b: T) => number;

  constructor(compare: (a: T, b: T) => number) {
    this.#compare = compare;
  }

  get items(): readonly T[] {
    return this.#items;
  }

  /** Takes the place of an item that compares as equal. */
  set(item: T): void {
    const index = this.#placeOf(item);
    if (this.#holds(item, index)) this.#items[index] = item;
    else this.#items.splice(index, 0, item);
  }

  has(item: T): boolean {
    return this.#holds(item, this.#placeOf(item));
  }

  delete(item: T): void {
    const index = this.#placeOf(item);
    if (this.#holds(item, index)) this.#items.splice(index, 1);
  }

  /** From the first item that passes `isReached`, which all later ones must pass too. */
  *from(isReached: (item: T) => boolean): Generator<T> {
    for (let index = this.#bisect(isReached); index < this.#items.length; index++) {
      yield this.#items[index] as T;
    }
  }

  *backwards(): Generator<T> {
    for (let index = this.#items.length - 1; index >= 0; index--) yield this.#items[index] as T;
  }

  #holds(item: T, index: number): boolean {
    const held = this.#items[index];
    return held !== undefined && this.#compare(held, item) === 0;
  }

  #placeOf(item: T): number {
    return this.#bisect((other) => this.#compare(other, item) >= 0);
  }

  #bisect(isReached: (item: T) => boolean): number {
    let low = 0;
    let high = this.#items.length;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (isReached(this.#items[middle] as T)) high = middle;
      else low = middle + 1;
    }
    return low;
  }
}
