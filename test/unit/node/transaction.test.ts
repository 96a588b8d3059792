import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { sizeOf } from '../../../node/records/row.ts';
import { Member, name } from '../../support/member.ts';
import { SEEDED } from '../../support/random.ts';
import { forged, identityWire, keyOf } from '../../support/wires.ts';

describe('writes', () => {
  it('add to the set, and a repeat resets the lifetime, even to a shorter one', () => {
    const member = new Member();
    member.add('x');
    member.add('y');
    member.add('x', { ttl: 5 });
    expect(member.lifetimes).toEqual([5, 100]);
    member.now += 5000;
    expect(member.values).toEqual(['y']);
  });

  it("cannot cut short another writer's value at a shared name", () => {
    const member = new Member();
    member.add('x', { writer: 'alice', shared: true });
    member.add('x', { writer: 'mallory', shared: true, ttl: 1 });
    expect(member.lifetimes).toEqual([100]);
  });

  it('stop at a full name, but a repeat still succeeds', () => {
    const member = new Member();
    const results = [...'abcdefghi'].map((value) => member.add(value));
    expect(results.slice(-2)).toEqual([undefined, 'name-full']);
    expect(member.add('a')).toBeUndefined();
  });

  it('stop before a name outgrows one DNS message', () => {
    const member = new Member('a', { maxValuesPerName: 64 });
    const results = Array.from({ length: 32 }, (_, index) =>
      member.add(`${index}`.padEnd(2048, 'x')),
    );
    expect(results.indexOf('name-full')).toBe(30);
  });

  it('leave three quarters of a shared name to other writers', () => {
    const member = new Member();
    const results = [...'abc'].map((value) =>
      member.add(value, { writer: 'mallory', shared: true }),
    );
    expect(results).toEqual([undefined, undefined, 'share-full']);
    expect(member.add('d', { writer: 'alice', shared: true })).toBeUndefined();
  });

  it('are bounded for each writer, for all strangers together, and for the store', () => {
    const row = sizeOf({ name, value: 'a' });
    const member = new Member('a', { maxWriterBytes: 2 * row, maxStoreBytes: 4 * row });
    expect([...'abc'].map((value) => member.add(value, { writer: 'alice' })).at(-1)).toBe(
      'writer-full',
    );
    expect([member.add('d', { writer: '~1' }), member.add('e', { writer: '~2' })]).toEqual([
      undefined,
      'store-full',
    ]);
    expect([member.add('f'), member.add('g')]).toEqual([undefined, 'store-full']);
    expect(member.remove('a')).toBe(true);

    member.index.sweep(member.now + 1_000_000);
    expect([member.index.bytes, member.index.bytesOf('alice'), member.index.bytesOf('~')]).toEqual([
      0, 0, 0,
    ]);
  });
});

describe('deletes', () => {
  it('succeed on a value or on its tombstone, and on nothing else', () => {
    const member = new Member();
    member.add('x');
    expect([member.remove('y'), member.remove('x'), member.remove('x'), member.remove()]).toEqual([
      false,
      true,
      true,
      true,
    ]);
  });

  it('win over the write that they saw, even with a clock that is behind', () => {
    const [a, b] = [new Member('a'), new Member('b')];
    a.now += 60_000;
    a.add('x');
    b.pull(a);
    b.remove('x');
    a.pull(b);
    expect(a.values).toEqual([]);
  });

  it('outlast a longer-lived copy that they never saw', () => {
    const [a, b] = [new Member('a'), new Member('b')];
    a.add('x', { ttl: 1000 });
    b.now += 1;
    b.add('x', { ttl: 1 });
    b.remove('x');
    b.index.sweep((b.now += 900_000));
    b.pull(a);
    expect(b.values).toEqual([]);
  });

  it('can hold against a value that has yet to arrive', () => {
    const [a, b] = [new Member('a'), new Member('b')];
    a.add('x');
    b.now += 1;
    b.edit((transaction) => transaction.removeEverywhere(name, 'x', ''));
    b.pull(a);
    expect(b.values).toEqual([]);
  });

  it('are undone by a later write, but never by a stock peer, at any member', () => {
    const [a, b] = [new Member('a'), new Member('b')];
    a.add('x');
    a.remove('x');
    a.adopt('x', 900);
    b.now += 5000;
    b.adopt('x', 900);
    a.pull(b);
    b.pull(a);
    expect([a.values, b.values]).toEqual([[], []]);
    b.add('x');
    a.pull(b);
    expect(a.values).toEqual(['x']);
  });

  it('take away the empty names above the last value', () => {
    const member = new Member();
    member.add('x');
    expect(member.index.hasValuesBelow('mesh.test', member.now)).toBe(true);
    expect(member.index.hasValuesBelow('mesh.test', member.now + 100_000)).toBe(false);
    member.remove();
    expect(member.index.hasValuesBelow('mesh.test', member.now)).toBe(false);
  });
});

describe('a stock peer', () => {
  it('renews a value only by more than five seconds, so that lifetimes do not creep', () => {
    const member = new Member();
    member.add('x');
    member.adopt('x', 105);
    expect(member.lifetimes).toEqual([100]);
    member.adopt('x', 106);
    expect(member.lifetimes).toEqual([106]);
  });

  it('can overfill a name only so far', () => {
    const member = new Member();
    const results = Array.from({ length: 40 }, (_, index) => member.adopt(`v${index}`, 100));
    expect(results.indexOf('name-full')).toBe(32);
  });
});

describe('an identity that is published again', () => {
  const [older, newer] = [identityWire('alice', 1), identityWire('alice', 2)];

  it.each([[[older, newer]], [[newer, older]]])('is served once, whatever the order', (wires) => {
    const member = new Member();
    for (const wire of wires) member.add(wire);
    expect(member.values).toEqual([newer]);
  });

  it('is not displaced by a forgery, nor by other keys', () => {
    const member = new Member();
    for (const wire of [older, forged(newer), identityWire('alice', 3, keyOf('mallory'))]) {
      member.add(wire);
    }
    expect(member.values).toHaveLength(3);
  });
});

it('members converge, whatever they did apart and in whatever order they meet', () => {
  const step = fc.record({
    member: fc.nat(2),
    action: fc.constantFrom('add', 'remove', 'clear', 'adopt', 'pull'),
    value: fc.constantFrom('x', 'y', 'z'),
    number: fc.integer({ min: 1, max: 50 }),
  });
  const property = fc.property(fc.array(step, { maxLength: 40, size: 'max' }), (steps) => {
    const members = ['a', 'b', 'c'].map((origin) => new Member(origin));
    for (const { member: index, action, value, number } of steps) {
      const member = members[index];
      member.now += (number % 3) * 1000;
      if (action === 'add') member.add(value, { ttl: number });
      if (action === 'remove') member.remove(value);
      if (action === 'clear') member.remove();
      if (action === 'adopt') member.adopt(value, number);
      if (action === 'pull') member.pull(members[number % 3]);
    }
    const now = Math.max(...members.map((member) => member.now));
    for (const member of members) member.now = now;
    for (const member of members) for (const other of members) member.pull(other);
    const states = members.map((member) => [member.values, member.lifetimes.sort()]);
    expect(states.slice(1)).toEqual([states[0], states[0]]);
  });
  fc.assert(property, SEEDED);
});
