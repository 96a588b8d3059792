// A Merkle tree over a set of rows, with sums in place of hashes, so that a write updates it in
// constant time. Its leaves are slots: the spans of time in which rows fall due. So rows leave the
// tree a whole leaf at a time, and the database's index on that time lists the rows of a leaf.
import { sha256Hex } from '../../protocol/hash.ts';

/** Fingerprints and their sums have 48 bits, which a JSON number holds exactly. */
export const MODULUS = 2 ** 48;
const FAN_OUT = 64;
/** How many slots a node covers, by its depth. The root covers them all. */
const WIDTHS = [Infinity, FAN_OUT ** 3, FAN_OUT ** 2, FAN_OUT, 1];
export const LEAF_DEPTH = WIDTHS.length - 1;
export const ROOT = 0;

export function fingerprintOf(text: string): number {
  return parseInt(sha256Hex(text).slice(0, 12), 16);
}

export function plus(a: number, b: number): number {
  return (a + b + MODULUS) % MODULUS;
}

export interface NodeQuery {
  /** Slots up to this one are left out, so that members need not sweep at the same moment. */
  afterSlot: number;
  depth: number;
  /** The nodes one level up whose children are wanted. The root is its own parent. */
  parents: number[];
}

/** Takes memory for each slot that has rows, and none for a row. */
export class DigestTree {
  readonly #sums = new Map<number, number>();

  sumOf(slot: number): number {
    return this.#sums.get(slot) ?? 0;
  }

  /** A negative amount takes a fingerprint out. */
  add(slot: number, amount: number): void {
    const sum = plus(this.sumOf(slot), amount);
    if (sum === 0) this.#sums.delete(slot);
    else this.#sums.set(slot, sum);
  }

  dropThrough(lastSlot: number): void {
    for (const slot of this.#sums.keys()) if (slot <= lastSlot) this.#sums.delete(slot);
  }

  /** The sum of each node that the query asks for and that has rows. */
  sums({ afterSlot, depth, parents }: NodeQuery): Map<number, number> {
    const [width = Infinity, parentWidth = Infinity] = [WIDTHS[depth], WIDTHS[depth - 1]];
    const wanted = new Set(parents);
    const sums = new Map<number, number>();
    this.#sums.forEach((sum, slot) => {
      if (slot <= afterSlot || !wanted.has(Math.floor(slot / parentWidth))) return;
      const node = Math.floor(slot / width);
      sums.set(node, plus(sums.get(node) ?? 0, sum));
    });
    return sums;
  }
}
