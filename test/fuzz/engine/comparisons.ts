// Coverage gives no hint towards a value that must be hit exactly. The comparison itself does.
import type { Dice } from './dice.ts';

type Operand = number | string;

const MAX_OPERAND_LENGTH = 64;
const TRIES = 16;

/** The bytes that an operand may have come from. Two operands' forms pair up by position. */
function formsOf(operand: Operand) {
  const text = Buffer.from(String(operand));
  if (typeof operand === 'string') return [text];
  const binary = Buffer.alloc(4);
  binary.writeUInt32BE(operand >>> 0);
  const narrow = [2, 1].filter((bytes) => operand < 256 ** bytes);
  return [text, binary, ...narrow.map((bytes) => binary.subarray(-bytes))];
}

/** For each `===` and `!==` in the product, the operands that it last found to differ. */
export class Comparisons {
  readonly #bySite = new Map<number, [Operand, Operand]>();
  readonly #pairs: [Operand, Operand][] = [];

  /** hooks.js puts a call of this in place of each. */
  readonly isEqual = (left: unknown, right: unknown, site: number) => {
    if (left === right) return true;
    const areNumbers = typeof left === 'number' && typeof right === 'number';
    if (!areNumbers && (typeof left !== 'string' || typeof right !== 'string')) return false;
    const pair = this.#bySite.get(site) ?? this.#newPair(site);
    pair[0] = left;
    pair[1] = right;
    return false;
  };

  forget() {
    this.#bySite.clear();
    this.#pairs.length = 0;
  }

  /** Finds one operand of some comparison in the input, and writes the other in its place. */
  satisfyOne(input: Buffer, dice: Dice) {
    for (let tries = 0; tries < TRIES && this.#pairs.length > 0; tries++) {
      const pair = dice.pick(this.#pairs);
      if (pair.some((operand) => String(operand).length > MAX_OPERAND_LENGTH)) continue;
      const [seen, wanted] = (dice.below(4) === 0 ? pair.toReversed() : pair).map(formsOf);
      const form = dice.below(Math.min(seen.length, wanted.length));
      const later = input.indexOf(seen[form], dice.below(input.length));
      const at = later === -1 ? input.indexOf(seen[form]) : later;
      if (at === -1) continue;
      const rest = input.subarray(at + seen[form].length);
      return Buffer.concat([input.subarray(0, at), wanted[form], rest]);
    }
    return input;
  }

  #newPair(site: number) {
    const pair: [Operand, Operand] = [0, 0];
    this.#bySite.set(site, pair);
    this.#pairs.push(pair);
    return pair;
  }
}
