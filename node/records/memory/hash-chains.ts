import { randomInt } from 'node:crypto';
import { Column, NONE } from './column.ts';

/** A hash table of ids, with chains, outside the JavaScript heap. The caller holds the keys. */
export class HashChains {
  readonly #hashes = new Column(Uint32Array);
  readonly #nextInBucket = new Column(Uint32Array);
  /** Writers choose the keys, and must not be able to foresee which of them share a bucket. */
  readonly #seed = randomInt(2 ** 31);
  #buckets = new Uint32Array(16);
  #count = 0;

  /** Jenkins's one-at-a-time hash, seeded, as V8 hashes its own strings. */
  hashOf(key: string, scope = 0): number {
    let hash = this.#seed ^ scope;
    for (let index = 0; index < key.length; index++) {
      hash = (hash + key.charCodeAt(index)) | 0;
      hash = (hash + (hash << 10)) | 0;
      hash ^= hash >>> 6;
    }
    hash = (hash + (hash << 3)) | 0;
    hash ^= hash >>> 11;
    return (hash + (hash << 15)) & 0x3fffffff;
  }

  /** The first id with this hash. Different keys may have the same hash. */
  first(hash: number): number {
    return this.#seek(this.#headOf(hash), hash);
  }

  /** The next id with the same hash. */
  next(id: number): number {
    return this.#seek(this.#nextInBucket.get(id), this.#hashes.get(id));
  }

  add(id: number, hash: number): void {
    if (++this.#count > this.#buckets.length) this.#grow();
    this.#hashes.set(id, hash);
    this.#enter(id);
  }

  delete(id: number): void {
    const hash = this.#hashes.get(id);
    const next = this.#nextInBucket.get(id);
    let before = this.#headOf(hash);
    if (before === id) {
      this.#buckets[this.#bucketOf(hash)] = next;
    } else {
      while (this.#nextInBucket.get(before) !== id) before = this.#nextInBucket.get(before);
      this.#nextInBucket.set(before, next);
    }
    this.#count--;
  }

  #seek(from: number, hash: number): number {
    let id = from;
    while (id !== NONE && this.#hashes.get(id) !== hash) id = this.#nextInBucket.get(id);
    return id;
  }

  #bucketOf(hash: number): number {
    return hash & (this.#buckets.length - 1);
  }

  #headOf(hash: number): number {
    return this.#buckets[this.#bucketOf(hash)] ?? NONE;
  }

  #enter(id: number): void {
    const hash = this.#hashes.get(id);
    this.#nextInBucket.set(id, this.#headOf(hash));
    this.#buckets[this.#bucketOf(hash)] = id;
  }

  /** Ids are used again, so when the table is fuller than ever, it holds each id up to its size. */
  #grow(): void {
    const held = this.#buckets.length;
    this.#buckets = new Uint32Array(2 * held);
    for (let id = 1; id <= held; id++) this.#enter(id);
  }
}
