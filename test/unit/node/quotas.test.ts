import { describe, expect, it } from 'vitest';
import { MIRRORED, sizeOf } from '../../../node/records/row.ts';
import { Member, name } from '../../support/member.ts';
import { identityWire } from '../../support/wires.ts';

const QUOTA = 20_000;
const ROW = sizeOf({ name, value: 'a' });
const ALICE = { writer: 'alice' };
const BOB = { writer: 'bob', name: 'bob.mesh.test' };
const RISING = Array.from({ length: 200 }, (_, ts) => identityWire('alice', ts + 1));

/** Writes at names of its own until it is refused. */
function fill(member: Member, writer: string, prefix = member.origin) {
  let count = 0;
  while (!member.add('x', { writer, name: `${prefix}${count++}.mesh.test` }));
}

describe('an identity that is published again and again', () => {
  it("stops at its user's quota, tombstones included, and the last copy stays", () => {
    const member = new Member('a', { maxWriterBytes: QUOTA });
    const results = RISING.map((wire) => member.add(wire, ALICE));
    expect(results.at(-1)).toBe('writer-full');
    expect(member.index.bytes).toBeLessThan(1.15 * QUOTA);
    expect(member.values).toEqual([RISING[results.lastIndexOf(undefined)]]);
  });

  it('stops there with a falling time too, and at a shared name', () => {
    for (const [wires, shared] of [
      [RISING.toReversed(), false],
      [RISING, true],
    ] as const) {
      const member = new Member('a', { maxWriterBytes: QUOTA });
      for (const wire of wires) member.add(wire, { ...ALICE, shared });
      expect(member.index.bytes).toBeLessThanOrEqual(QUOTA);
    }
  });

  it("stops at the store's limit, from the administrator, a sibling or a stock node", () => {
    const source = new Member('source');
    for (const wire of RISING) source.add(wire);
    const ways = [
      (member: Member) => RISING.forEach((wire) => member.add(wire)),
      (member: Member) => RISING.forEach((wire) => member.adopt(wire, 100)),
      (member: Member) => member.pull(source),
    ];
    for (const write of ways) {
      const member = new Member('a', { maxStoreBytes: QUOTA });
      write(member);
      expect(member.index.bytes).toBeLessThanOrEqual(1.25 * QUOTA);
    }
  });

  it("does not use up the room for others' refreshes, at one name or at many", () => {
    for (const names of [1, 4, 20]) {
      const member = new Member('a', { maxStoreBytes: 2 * QUOTA });
      const publish = (wire: string) => {
        for (let at = 0; at < names; at++) member.add(wire, { ...ALICE, name: `${at}.${name}` });
      };
      member.add(identityWire('bob', 1), BOB);
      publish(RISING[0]);
      fill(member, '');
      RISING.slice(1, 80 / names).forEach(publish);
      expect(member.index.bytes).toBeLessThan(1.4 * 2 * QUOTA);
      expect(member.add(identityWire('bob', 2), BOB)).toBeUndefined();
    }
  });
});

describe('an honest refresh', () => {
  it('works at a full quota, in a full store and at a full name', () => {
    const limits = { maxWriterBytes: QUOTA, maxStoreBytes: 2 * QUOTA, maxValuesPerName: 1 };
    const member = new Member('a', limits);
    member.add(RISING[0], ALICE);
    fill(member, 'alice');
    fill(member, '', 'z');
    expect(RISING.slice(1, 6).map((wire) => member.add(wire, ALICE))).toEqual(
      Array(5).fill(undefined),
    );
    expect(member.values).toEqual([RISING[5]]);
  });

  it('reaches a sibling that replication has filled, even if its tombstone comes first', () => {
    const [a, b] = [new Member('a'), new Member('b', { maxStoreBytes: QUOTA })];
    a.add(RISING[0], ALICE);
    for (let count = 0; count < 100; count++) a.add('x', { name: `${count}.${name}` });
    b.pull(a);
    a.log = [];
    a.add(RISING[1], ALICE);
    a.log.sort((row) => (row.value === null ? -1 : 1));
    b.pull(a);
    expect(b.values).toEqual([RISING[1]]);
    expect(b.add(RISING[2], ALICE)).toBeUndefined();
  });
});

describe('a value that is added again', () => {
  it("is not kept alive at another writer's expense", () => {
    const member = new Member();
    member.add('x', { ...ALICE, shared: true });
    member.add('x', { writer: 'mallory', shared: true, ttl: 1000 });
    expect([member.lifetimes, member.index.bytesOf('mallory')]).toEqual([[100], 0]);
  });

  it('counts against the user who renews it at their own name, whoever wrote it first', () => {
    const member = new Member('a', { maxWriterBytes: ROW });
    member.adopt('x', 10);
    member.adopt('y', 10);
    expect([member.add('x', ALICE), member.add('y', ALICE)]).toEqual([undefined, 'writer-full']);
    member.add('x');
    expect(member.index.bytesOf('alice')).toBe(ROW);
  });

  it('needs only the room that its tombstone does not already take', () => {
    const member = new Member('a', { maxWriterBytes: ROW });
    member.add('x', ALICE);
    expect([member.remove('x'), member.add('x', ALICE)]).toEqual([true, undefined]);
  });

  it("does not run its row's clock ahead within one transaction", () => {
    const member = new Member();
    member.edit((transaction) => {
      for (let count = 0; count < 128; count++) {
        transaction.add({ name, value: 'x', ttl: 100, ...ALICE });
        transaction.remove(name, 'x');
      }
    });
    expect(member.log).toMatchObject([{ clock: member.now }]);
  });
});

describe('replication', () => {
  function partitioned(count: number, writer: (index: number) => string, limits: object) {
    const members = Array.from({ length: count }, (_, index) => new Member(`m${index}-`, limits));
    members.forEach((member, index) => fill(member, writer(index)));
    for (const member of members) for (const other of members) member.pull(other);
    return members;
  }

  it('converges after a user has filled their quota at each of four members', () => {
    const members = partitioned(4, () => 'alice', { maxWriterBytes: QUOTA });
    const sizes = members.map(({ index }) => index.bytes);
    expect(sizes).toEqual(Array(4).fill(sizes[0]));
    expect(sizes[0]).toBeGreaterThan(3.8 * QUOTA);
  });

  it('gives a user no more than that at more members, and still takes deletes', () => {
    const limits = { maxWriterBytes: QUOTA, maxStoreBytes: 5 * QUOTA };
    const [a, b] = partitioned(8, () => 'alice', limits);
    expect(a.index.bytes).toBeLessThanOrEqual(4 * QUOTA);
    expect(a.add('x', BOB)).toBeUndefined();
    b.edit((transaction) => transaction.remove('m1-0.mesh.test'));
    a.pull(b);
    expect(a.index.at('m1-0.mesh.test')).toMatchObject([{ value: null }]);
  });

  it('leaves half of the store to users, whatever strangers write at each member', () => {
    const [member, ...others] = partitioned(5, (index) => `~${index}`, { maxStoreBytes: QUOTA });
    expect(member.index.bytes).toBeLessThanOrEqual(QUOTA / 2);
    const offered = others.flatMap(({ log }) => log);
    const problems = member.edit((transaction) => offered.map((row) => transaction.merge(row)));
    expect(new Set(problems)).toEqual(new Set([undefined, 'writer-full']));
  });

  it("does not hold other tiers to one user's quota", () => {
    const [a, b] = [
      new Member('a', { maxWriterBytes: QUOTA }),
      new Member('b', { maxWriterBytes: ROW }),
    ];
    fill(a, MIRRORED);
    b.pull(a);
    expect(b.index.bytes).toBe(a.index.bytes);
  });

  it('does not overfill a name by renewing values that had expired', () => {
    const member = new Member();
    for (let count = 0; count < 50; count++) {
      member.adopt(`v${count}`, 1);
      member.now += 1000;
    }
    for (let count = 0; count < 50; count++) member.adopt(`v${count}`, 100);
    expect(member.values).toHaveLength(32);
  });

  it('keeps nobody out of a shared name where one writer took its share at every member', () => {
    const members = [...'abcd'].map((origin) => new Member(origin));
    for (const member of members) {
      for (const value of '12') member.add(member.origin + value, { writer: '~1', shared: true });
    }
    const [a] = members;
    for (const other of members) a.pull(other);
    expect(a.values).toHaveLength(8);
    expect(a.add('x', { writer: '~1', shared: true })).toBe('share-full');
    expect(a.add('y', { writer: '~2', shared: true })).toBeUndefined();
  });
});

describe('a purge', () => {
  it("drops one writer's values and tombstones up to its clock, and they do not come back", () => {
    const [a, b] = [new Member('a'), new Member('b', { maxStoreBytes: 2 * ROW })];
    for (const value of 'xy') a.add(value, ALICE);
    a.remove('y');
    a.add('z', { writer: 'bob' });
    b.pull(a);
    b.index.purge(new Map([['alice', a.now + 1]]));
    expect(b.index.bytesOf('alice')).toBe(0);

    b.log = [];
    const alices = a.log.filter(({ writer }) => writer === 'alice');
    expect(alices.map((row) => b.edit((transaction) => transaction.merge(row)))).toEqual(
      Array(3).fill(undefined),
    );
    for (const row of alices) b.index.put(row, 1);
    expect([b.log, b.index.bytesOf('alice')]).toEqual([[], 0]);
  });

  it('spares what the writer adds later, even at a member whose clock is behind', () => {
    const member = new Member();
    member.index.purge(new Map([['alice', member.now + 60_000]]));
    member.add('x', ALICE);
    expect(member.values).toEqual(['x']);
  });
});
