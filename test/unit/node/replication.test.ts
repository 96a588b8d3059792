import { describe, expect, it } from 'vitest';
import { Membership } from '../../../node/cluster/membership.ts';
import { Checkpoint } from '../../../node/replication/checkpoint.ts';
import { MemberCipher } from '../../../node/replication/member-cipher.ts';
import { canVote, isSettled, lacksRows, syncStateOf } from '../../../node/replication/readiness.ts';
import { Notifier } from '../../../runtime/tasks.ts';
import { FakeClock } from '../../support/clock.ts';

/** d: drained, f: failing, w: being waited for, i and x: d and f with rows that we lack. Capitals are siblings that are not listed. */
const states = (letters: string) =>
  [...letters].map((letter) => ({
    listed: letter === letter.toLowerCase(),
    drained: /[di]/i.test(letter),
    failing: /[fx]/i.test(letter),
    isIncomplete: /[ix]/i.test(letter),
  }));

describe('a member', () => {
  it.each([
    [true, '', true],
    [true, 'ff', true],
    [true, 'dw', false],
    [true, 'dW', true],
    [false, 'ff', false],
    [false, 'ffD', false],
    [false, 'df', true],
    [false, 'WW', true],
  ])('that is listed %s, with siblings %j, has caught up: %s', (listed, siblings, expected) => {
    expect(isSettled(listed, states(siblings))).toBe(expected);
  });

  it.each([
    [true, '', true],
    [true, 'f', false],
    [true, 'd', true],
    [true, 'df', false],
    [true, 'ddF', true],
    [true, 'dddf', true],
    [true, 'ddff', false],
    [false, 'ddf', true],
    [false, 'dff', false],
  ])(
    'with a new store, listed %s, with siblings %j, may vote: %s',
    (listed, siblings, expected) => {
      expect(canVote(listed, states(siblings))).toBe(expected);
    },
  );
});

it.each([
  ['df', false],
  ['di', true],
  ['dI', false],
  ['x', true],
  ['fx', true],
  ['dx', false],
])('a member with siblings %j is known to lack rows: %s', (siblings, expected) => {
  expect(lacksRows(states(siblings))).toBe(expected);
});

it("a sibling's records will do without its credentials, but not for a suspect store", () => {
  const credentials = { drained: false, error: '403', isUnavailable: true };
  const progress = { records: { drained: true }, credentials };
  const verdicts = ['synced', 'new', 'suspect'].map(
    (store) => syncStateOf(progress, store).drained,
  );
  expect(verdicts).toEqual([true, true, false]);
});

it('a sibling that can be compared with counts as read only once it has been', () => {
  const drainedWith = (comparison) =>
    syncStateOf({ records: { drained: true, comparison } }, 'synced').drained;
  expect([undefined, { done: false }, { done: true }].map(drainedWith)).toEqual([
    true,
    false,
    true,
  ]);
});

describe('a checkpoint', () => {
  it('reads on past a deferred row, saves the place before it, and goes back there later', async () => {
    const meta = new Map();
    const database = {
      getMeta: async (key) => meta.get(key),
      setMeta: async (key, value) => void meta.set(key, value),
    };
    const clock = new FakeClock();
    const checkpoint = new Checkpoint({ database, clock }, 'peer');
    await checkpoint.advance('dmp', 'one');
    await checkpoint.advance('dmp', 'two', true);
    await checkpoint.advance('dmp', 'three', true);
    await checkpoint.save();
    checkpoint.rewindIfDue();
    expect([checkpoint.cursor, checkpoint.held]).toEqual(['three', 'one']);

    const restarted = new Checkpoint({ database, clock }, 'peer');
    await restarted.load();
    expect([restarted.cursorFor('dmp'), restarted.cursorFor('stock')]).toEqual(['one', '']);

    await clock.advance(60_000);
    checkpoint.rewindIfDue();
    expect(checkpoint.cursor).toBe('one');
  });

  it('starts over in a store that has a new epoch', async () => {
    const saved = JSON.stringify({ kind: 'dmp', cursor: 'e:7', reader: 'old' });
    const cursors = [];
    for (const epoch of ['old', 'new']) {
      const database = { epoch, getMeta: async () => saved };
      const checkpoint = new Checkpoint({ database, clock: new FakeClock() }, 'peer');
      await checkpoint.load();
      cursors.push(checkpoint.cursor);
    }
    expect(cursors).toEqual(['e:7', '']);
  });
});

describe('a sealed message', () => {
  const cipher = new MemberCipher('a secret of the members');

  it('opens only under the same secret, and hides its content', () => {
    const sealed = cipher.encrypt({ secret: 'hunter2' });
    expect(cipher.decrypt(sealed)).toEqual({ secret: 'hunter2' });
    expect(Buffer.from(sealed, 'base64').includes('hunter2')).toBe(false);
    expect(new MemberCipher('another').decrypt(sealed)).toBeUndefined();
    expect(['', 'AAAA', sealed.slice(0, -8)].map((text) => cipher.decrypt(text))).toEqual([
      undefined,
      undefined,
      undefined,
    ]);
  });

  it('answers only the request that it was made for', () => {
    const [request, other] = [cipher.encrypt({}), cipher.encrypt({})];
    const reply = cipher.encrypt({ vote: 'yes' }, request);
    expect([
      cipher.decrypt(reply, request),
      cipher.decrypt(reply, other),
      cipher.decrypt(reply),
    ]).toEqual([{ vote: 'yes' }, undefined, undefined]);
  });
});

describe('membership', () => {
  function setUp(syncPeers: string[] = []) {
    const source = { current: undefined, hasGossiped: false, changes: new Notifier() };
    const membership = new Membership({ id: 'self', origins: ['http://self'] }, syncPeers, source);
    const list = (ids: string[], hasGossiped = false) => {
      const nodes = ids.map((id) => ({ id, http: `https://${id}.example/` }));
      Object.assign(source, { current: { nodes }, hasGossiped }).changes.notify();
    };
    const siblings = () => membership.siblings.map(({ dial, listed }) => `${dial} ${listed}`);
    return { membership, list, siblings };
  }

  it('dials listed members where the members file says, and knows those not yet listed', () => {
    const { membership, list, siblings } = setUp();
    membership.setMapped(
      ['self', 'a', 'b'].map((id) => ({
        id,
        endpoint: `https://${id}.example`,
        dial: `http://${id}.svc`,
      })),
    );
    list(['a', 'gone']);
    expect(siblings()).toEqual([
      'http://a.svc true',
      'https://gone.example true',
      'http://b.svc false',
    ]);
    expect(membership.siblings.map((sibling) => membership.isExpected(sibling))).toEqual([
      true,
      false,
      true,
    ]);
    expect(membership.selfListed).toBe(false);
  });

  it('starts from the configured peers, until a manifest comes by gossip', () => {
    const { list, siblings } = setUp(['http://self', 'http://old']);
    expect(siblings()).toEqual(['http://old true']);
    list(['self', 'a']);
    expect(siblings()).toEqual(['https://a.example true', 'http://old false']);
    list(['self', 'a'], true);
    expect(siblings()).toEqual(['https://a.example true']);
  });
});
