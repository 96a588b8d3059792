import fc from 'fast-check';
import { expect, it } from 'vitest';
import { RecordIndex } from '../../../node/records/record-index.ts';
import { isLive, type Row, sizeOf } from '../../../node/records/row.ts';
import { sha256Hex } from '../../../protocol/hash.ts';
import { SEEDED } from '../../support/random.ts';

const NAMES = ['z', 'a.z', 'b.z', 'a.a.z', 'b.a.z', 'c.b.a.z', 'c.c.b.z'];

function row(name: string, hash: string, value: string | null, expiresAt: number): Row {
  return {
    name,
    hash: sha256Hex(hash),
    value,
    expiresAt,
    keepUntil: expiresAt + 2,
    clock: 0,
    origin: '',
    writer: '',
  };
}

it('knows exactly which names have values below them, whatever is deleted, expires or is swept', () => {
  const step = fc.record({
    name: fc.constantFrom(...NAMES),
    hash: fc.constantFrom('1', '2'),
    value: fc.constantFrom('x', null),
    ttl: fc.integer({ min: 1, max: 8 }),
    sweep: fc.boolean(),
  });
  const property = fc.property(fc.array(step, { maxLength: 30, size: 'max' }), (steps) => {
    const index = new RecordIndex();
    const model = new Map<string, Row>();
    for (const [now, { name, hash, value, ttl, sweep }] of steps.entries()) {
      model.set(hash + name, row(name, hash, value, now + ttl));
      index.put(model.get(hash + name), 1);
      if (sweep) index.sweep(now);

      const live = [...model.values()].filter((held) => isLive(held, now));
      const expected = NAMES.filter((above) =>
        live.some((held) => held.name.endsWith(`.${above}`)),
      );
      expect(NAMES.filter((above) => index.hasValuesBelow(above, now))).toEqual(expected);
    }
  });
  fc.assert(property, SEEDED);
});

it('gives back exactly the rows that it was given, as names and their room are used again', () => {
  const names = Array.from({ length: 60 }, (_, index) => `n${index}.${NAMES[index % 7]}`);
  const step = fc.record({
    name: fc.constantFrom(...NAMES, ...names),
    hash: fc.constantFrom('1', '2', '3'),
    text: fc.option(fc.string({ unit: 'grapheme', minLength: 1, maxLength: 5 })),
    repeats: fc.constantFrom(1, 51, 255, 2000),
    ttl: fc.integer({ min: 1, max: 150 }),
    tags: fc.record({
      clock: fc.maxSafeNat(),
      origin: fc.constantFrom('', '0123456789abcdef'),
      writer: fc.constantFrom('', 'alice', '~stranger'),
    }),
  });
  const steps = fc.array(step, { minLength: 100, maxLength: 400, size: 'max' });
  const property = fc.property(steps, (steps) => {
    const index = new RecordIndex();
    const model = new Map<string, Row>();
    for (const [now, { name, hash, text, repeats, ttl, tags }] of steps.entries()) {
      if (model.get(hash + name)?.keepUntil < now) model.delete(hash + name);
      model.set(hash + name, {
        ...row(name, hash, text && text.repeat(repeats), now + ttl),
        ...tags,
      });
      index.put(model.get(hash + name), 1);
      index.sweep(now);
    }

    const now = steps.length - 1;
    const kept = [...model.values()].filter(({ keepUntil }) => keepUntil > now);
    const live = kept.filter((held) => isLive(held, now));
    for (const name of [...NAMES, ...names]) {
      const here = (rows: Row[]) => rows.filter((held) => held.name === name);
      expect(index.at(name)).toEqual(here(kept));
      expect(index.live(name, now)).toEqual(here(live));
    }
    expect(kept.map(({ name, hash }) => index.find(name, hash))).toEqual(kept);
    expect(index.countLive(now)).toBe(live.length);
    expect(index.bytes).toBe(kept.reduce((sum, held) => sum + sizeOf(held), 0));
  });
  fc.assert(property, { ...SEEDED, numRuns: 30 });
});

it('does not search a crowd of expired names to its end, and forgets them when they are swept', () => {
  const index = new RecordIndex();
  for (let count = 0; count < 1000; count++) index.put(row(`${count}.a.z`, '1', 'x', 1), 1);
  expect(index.hasValuesBelow('a.z', 2)).toBe(true);
  index.sweep(3);
  expect([index.hasValuesBelow('z', 3), index.bytes]).toEqual([false, 0]);
});

it('charges a deep name for its branches', () => {
  const [deep, flat] = [`${'a.'.repeat(100)}z`, `${'a'.repeat(199)}.z`];
  expect(sizeOf({ name: deep, value: 'x' })).toBeGreaterThan(
    20 * sizeOf({ name: flat, value: 'x' }),
  );
});
