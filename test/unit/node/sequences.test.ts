import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { first, preferring, shuffled } from '../../../node/gossip/sequences.ts';
import { SortedList } from '../../../node/gossip/sorted-list.ts';
import { SEEDED, seededRandom } from '../../support/random.ts';

describe('a sorted list', () => {
  it('holds what a set would, in order', () => {
    const steps = fc.array(fc.tuple(fc.boolean(), fc.nat(20)), { maxLength: 60, size: 'max' });
    const property = fc.property(steps, fc.nat(20), (changes, from) => {
      const list = new SortedList<number>((a, b) => a - b, 3);
      const model = new Set<number>();
      for (const [isAdded, item] of changes) {
        expect(list.has(item)).toBe(model.has(item));
        list[isAdded ? 'set' : 'delete'](item);
        model[isAdded ? 'add' : 'delete'](item);
      }
      const sorted = [...model].sort((a, b) => a - b);
      expect(list.toArray()).toEqual(sorted);
      expect(Array.from({ length: list.length }, (_, index) => list.at(index))).toEqual(sorted);
      expect([...list.backwards()]).toEqual(sorted.toReversed());
      expect([...list.from((item) => item >= from)]).toEqual(sorted.filter((item) => item >= from));
    });
    fc.assert(property, SEEDED);
  });
});

describe('lazy sequences', () => {
  it('shuffle two lists as one, into every order about as often', () => {
    const random = seededRandom('shuffle');
    const counts = new Map<string, number>();
    for (let run = 0; run < 6000; run++) {
      const order = [...shuffled(random, ['a', 'b'], ['c'])].join('');
      counts.set(order, (counts.get(order) ?? 0) + 1);
    }
    expect([...counts.keys()].sort()).toEqual(['abc', 'acb', 'bac', 'bca', 'cab', 'cba']);
    expect(Math.min(...counts.values())).toBeGreaterThan(900);
  });

  it('put the preferred first, and stop at the count', () => {
    const isEven = (item: number) => item % 2 === 0;
    expect([...first(4, preferring([1, 2, 3, 4, 5], isEven))]).toEqual([2, 4, 1, 3]);
  });
});
