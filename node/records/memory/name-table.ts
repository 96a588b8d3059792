import { randomInt } from 'node:crypto';
import { Arena } from './arena.ts';
import { Column, NONE } from './column.ts';

/** Gives ASCII names their ids: a hash table with chains, outside the JavaScript heap. */
export class NameTable {
  readonly #names = new Arena();
  readonly #hashes = new Column(Uint32Array);
  readonly #nextInBucket = new Column(Uint32Array);
  /** Writers choose names, and must not be able to foresee which of them share a bucket. */
  readonly #seed = randomInt(2 ** 31);
  #buckets = new Uint32Array(16);
  #count = 0;

  find(name: string): number {
    const hash = hashOf(name, this.#seed);
    let id = this.#firstWith(hash);
    while (id !== NONE && !(this.#hashes.get(id) === hash && this.#spells(id, name))) {
      id = this.#nextInBucket.get(id);
    }
    return id;
  }

  /** The name must not be there yet. */
  add(name: string): number {
    if (++this.#count > this.#buckets.length) this.#grow();
    const id = this.#names.allocate(name.length);
    this.#names.bufferOf(id).write(name, this.#names.startOf(id), 'latin1');
    this.#hashes.set(id, hashOf(name, this.#seed));
    this.#enter(id);
    return id;
  }

  delete(id: number): void {
    const hash = this.#hashes.get(id);
    const next = this.#nextInBucket.get(id);
    let before = this.#firstWith(hash);
    if (before === id) {
      this.#buckets[this.#bucketOf(hash)] = next;
    } else {
      while (this.#nextInBucket.get(before) !== id) before = this.#nextInBucket.get(before);
      this.#nextInBucket.set(before, next);
    }
    this.#names.free(id);
    this.#count--;
  }

  nameOf(id: number): string {
    const start = this.#names.startOf(id);
    return this.#names.bufferOf(id).toString('latin1', start, start + this.#names.lengthOf(id));
  }

  #spells(id: number, name: string): boolean {
    if (this.#names.lengthOf(id) !== name.length) return false;
    const bytes = this.#names.bufferOf(id);
    const start = this.#names.startOf(id);
    for (let index = 0; index < name.length; index++) {
      if (bytes[start + index] !== name.charCodeAt(index)) return false;
    }
    return true;
  }

  #bucketOf(hash: number): number {
    return hash & (this.#buckets.length - 1);
  }

  #firstWith(hash: number): number {
    return this.#buckets[this.#bucketOf(hash)] ?? NONE;
  }

  #enter(id: number): void {
    const hash = this.#hashes.get(id);
    this.#nextInBucket.set(id, this.#firstWith(hash));
    this.#buckets[this.#bucketOf(hash)] = id;
  }

  /** Ids are used again, so when the table is fuller than ever, none of them is free. */
  #grow(): void {
    this.#buckets = new Uint32Array(2 * this.#buckets.length);
    for (let id = 1; id <= this.#names.highestId; id++) this.#enter(id);
  }
}

/** Jenkins's one-at-a-time hash, seeded, as V8 hashes its own strings. */
function hashOf(name: string, seed: number): number {
  let hash = seed;
  for (let index = 0; index < name.length; index++) {
    hash = (hash + name.charCodeAt(index)) | 0;
    hash = (hash + (hash << 10)) | 0;
    hash ^= hash >>> 6;
  }
  hash = (hash + (hash << 3)) | 0;
  hash ^= hash >>> 11;
  return (hash + (hash << 15)) & 0x3fffffff;
}
