/** What Istanbul keeps for one file: how often each statement, and each arm of a branch, has run. */
export interface FileCounters {
  s: Record<number, number>;
  b: Record<number, ArrayLike<number>>;
}

/** AFL's classes of counts: a loop that runs 4 times is news after 3, but 5 is not after 4. */
const CLASS_OF_COUNT = Uint8Array.from({ length: 256 }, (_, count) => {
  return 1 << [1, 2, 3, 7, 15, 31, 127, 255].findIndex((limit) => count <= limit);
});

/** Moves all counters into one array, so that reading them after each input takes microseconds. */
export class Coverage {
  readonly #counts: Uint8ClampedArray;
  readonly #words: Uint32Array;
  /** For each counter, a bit for each class of count that it has had. */
  readonly #seen: Uint8Array;
  readonly #spans = new Map<string, { start: number; end: number }>();

  constructor(files: Record<string, FileCounters>) {
    const groupsOf = ({ s, b }: FileCounters) => [s, ...Object.values(b)].map(Object.values);
    const before = Object.values(files).flatMap(groupsOf).flat();
    this.#words = new Uint32Array(Math.ceil(before.length / 4));
    this.#counts = new Uint8ClampedArray(this.#words.buffer);
    this.#counts.set(before);
    this.#seen = new Uint8Array(this.#counts.length);

    let end = 0;
    const take = (group: object) => this.#counts.subarray(end, (end += Object.keys(group).length));
    for (const [path, file] of Object.entries(files)) {
      const start = end;
      file.s = take(file.s);
      for (const [id, arms] of Object.entries(file.b)) file.b[Number(id)] = take(arms);
      this.#spans.set(path, { start, end });
    }
  }

  /** Whether the code has done anything new since the last call. */
  collect() {
    let isNew = false;
    for (let word = 0; word < this.#words.length; word++) {
      if (this.#words[word] === 0) continue;
      for (let index = 4 * word; index < 4 * word + 4; index++) {
        const count = this.#counts[index];
        if (count === 0 || this.#seen[index] & CLASS_OF_COUNT[count]) continue;
        this.#seen[index] |= CLASS_OF_COUNT[count];
        isNew = true;
      }
      this.#words[word] = 0;
    }
    return isNew;
  }

  /** Forgets what has been seen, so that the next target is rewarded for reaching it too. */
  forget() {
    this.#seen.fill(0);
  }

  /** By file, whether each statement and then each arm has been reached. */
  reached() {
    const entries = [...this.#spans].map(([path, { start, end }]): [string, boolean[]] => [
      path,
      Array.from(this.#seen.subarray(start, end), Boolean),
    ]);
    return new Map(entries);
  }
}
