import fc from 'fast-check';
import { expect, it } from 'vitest';
import { Arena } from '../../../node/records/memory/arena.ts';
import { SEEDED } from '../../support/random.ts';

function view(arena: Arena, id: number) {
  return arena.bufferOf(id).subarray(arena.startOf(id), arena.startOf(id) + arena.lengthOf(id));
}

it('keeps every block whole, however the others come and go', () => {
  const length = fc.oneof(
    { arbitrary: fc.integer({ min: 0, max: 60_000 }), weight: 30 },
    { arbitrary: fc.constantFrom(0, 262_128, 262_136, 300_000), weight: 3 },
  );
  const step = fc.record({ length, frees: fc.array(fc.nat(), { maxLength: 1 }) });
  const property = fc.property(fc.array(step, { maxLength: 200, size: 'max' }), (steps) => {
    const arena = new Arena();
    const held: { id: number; bytes: Buffer }[] = [];
    for (const [index, { length, frees }] of steps.entries()) {
      const block = { id: arena.allocate(length), bytes: Buffer.alloc(length, `${index},`) };
      block.bytes.copy(view(arena, block.id));
      held.push(block);
      for (const pick of frees) arena.free(held.splice(pick % held.length, 1)[0].id);
    }
    expect(held.filter(({ id, bytes }) => !view(arena, id).equals(bytes))).toEqual([]);
  });
  fc.assert(property, SEEDED);
});

it('wastes at most a seventh when small blocks give way to large ones, and lets go of it all', () => {
  const arena = new Arena();
  const small = Array.from({ length: 100_000 }, () => arena.allocate(92));
  // What stays is spread over every segment.
  const kept = small.filter((id) => id % 10 === 0 || void arena.free(id));
  const large = Array.from({ length: 4500 }, () => arena.allocate(1992));
  expect(arena.reservedBytes).toBeLessThan((100_000 * 100 * 8) / 7);
  expect(arena.highestId).toBe(100_000);

  for (const id of [...kept, ...large]) arena.free(id);
  expect(arena.reservedBytes).toBe(0);
  expect(() => arena.bufferOf(kept[0])).toThrow('not allocated');
});
