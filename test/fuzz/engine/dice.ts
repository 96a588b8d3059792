/** Seeded choices, by xorshift. The tests' `seededRandom` costs more than most targets do. */
export class Dice {
  #state: number;

  constructor(seed: number) {
    this.#state = Math.imul(seed, 0x9e3779b1) | 1;
  }

  below(limit: number) {
    this.#state ^= this.#state << 13;
    this.#state ^= this.#state >>> 17;
    this.#state ^= this.#state << 5;
    return Math.floor(((this.#state >>> 0) / 2 ** 32) * limit);
  }

  /** From 1 to `limit`, and as often below 10 as between 100 and 1,000. */
  size(limit: number) {
    return Math.floor((limit + 1) ** (this.below(1024) / 1024));
  }

  pick<T>(items: readonly T[]): T {
    return items[this.below(items.length)];
  }
}
