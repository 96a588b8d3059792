// What a name's dead rows cost those who use the name. Work is counted, not timed.
import { afterEach, describe, expect, it, vi } from 'vitest';
import { Column } from '../../../node/records/memory/column.ts';
import { ByteReader } from '../../../protocol/bytes.ts';
import { sha256Hex } from '../../../protocol/hash.ts';
import { Member, name } from '../../support/member.ts';
import { identityWire } from '../../support/wires.ts';

afterEach(() => void vi.restoreAllMocks());

const DEAD_ROWS = {
  tombstones: (member: Member, value: string) =>
    member.edit((transaction) => transaction.removeEverywhere(name, value, 'mallory')),
  'expired values': (member: Member, value: string) => {
    member.add(value, { ttl: 1000 });
    member.add(value, { ttl: 0.001 });
    member.now++;
  },
};

describe.each(Object.entries(DEAD_ROWS))('among a thousand %s', (_kind, leave) => {
  it('a write, a delete and a query read about as much as among ten', () => {
    const [few, many] = [10, 1000].map((count) => {
      const member = new Member();
      for (let index = 0; index < count; index++) leave(member, String(index));
      const reads = vi.spyOn(Column.prototype, 'get');
      member.add('x');
      expect(member.index.liveTxt(name, member.now)).toHaveLength(1);
      expect(member.index.hasValuesBelow('mesh.test', member.now)).toBe(true);
      member.edit((transaction) => transaction.removeEverywhere(name, 'y', 'mallory'));
      member.remove();
      const { length } = reads.mock.calls;
      reads.mockRestore();
      return length;
    });
    expect(many).toBeLessThan(1.5 * few);
  });
});

it('does not pass all that a transaction has changed at a name for each further change', () => {
  let reads = 0;
  new Member().edit((transaction) => {
    for (let index = 0; index < 500; index++) {
      const hash = sha256Hex(String(index));
      const times = { expiresAt: 1e9, keepUntil: 1e9, clock: 1 };
      const row = { name, hash, value: null, ...times, origin: '', writer: '' };
      transaction.put(Object.defineProperty(row, 'hash', { get: () => (reads++, hash) }));
      transaction.live(name);
    }
  });
  expect(reads).toBeLessThan(10 * 500);
});

it('verifies each identity at a name once in a transaction', () => {
  const wires = Array.from({ length: 8 }, (_, index) => identityWire(`user${index}`, 1));
  const parses = vi.spyOn(ByteReader.prototype, 'str8');
  new Member().edit((transaction) => {
    for (const value of wires) transaction.add({ name, value, ttl: 100, writer: '' });
  });
  expect(parses).toHaveBeenCalledTimes(8);
});

it('serves an expired value again, in its place, when the clock is set back', () => {
  const member = new Member();
  member.add('x', { ttl: 1 });
  member.add('y');
  const valuesAt = (now: number) => member.index.live(name, now).map(({ value }) => value);
  expect([valuesAt(member.now + 1000), valuesAt(member.now)]).toEqual([['y'], ['x', 'y']]);
});
