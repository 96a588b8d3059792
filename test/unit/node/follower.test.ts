import { setImmediate } from 'node:timers/promises';
import { describe, expect, it, onTestFinished } from 'vitest';
import { StoreUnavailableError } from '../../../node/db/database.ts';
import {
  GRACE_MS,
  lagSeconds,
  LogFollower,
  positionIn,
} from '../../../node/replication/follower.ts';
import { FakeClock } from '../../support/clock.ts';
import { recordingLog } from '../../support/log.ts';

/** `answer` plays the peer, and is given each request and the clock. */
function follow(answer, { minGapMs = 0 } = {}) {
  const clock = new FakeClock();
  const startedAt = clock.now();
  const { log, lines } = recordingLog();
  const meta = new Map();
  const database = {
    getMeta: async (key) => meta.get(key),
    setMeta: async (key, value) => void meta.set(key, value),
  };
  const requests = [];
  const peer = { name: 'a' };
  const source = () => ({
    peer: peer.name,
    checkpointKey: peer.name,
    async pull({ checkpoint: { cursor }, waitMs, signal }) {
      requests.push({ atMs: clock.now() - startedAt, cursor, waitMs });
      return answer(
        { cursor, count: requests.length, hold: () => clock.sleep(waitMs, signal) },
        clock,
      );
    },
  });
  const settings = { stream: 'records', intervalMs: 10_000, minGapMs };
  const follower = new LogFollower({ clock, log, database, source }, settings);
  const stop = new AbortController();
  const done = follower.run(stop.signal);
  onTestFinished(() => stop.abort());
  return {
    clock,
    lines,
    meta,
    requests,
    peer,
    follower,
    lag: () => lagSeconds(follower.progress, clock.now()),
    stop: () => (stop.abort(), done),
  };
}

describe('the log follower', () => {
  it('reads pages without a pause, then holds a long poll, and saves its checkpoint', async () => {
    const { clock, requests, follower, lag, meta, stop } = follow(async ({ count, hold }) => {
      await hold();
      return { cursor: `e:${Math.min(count, 2)}`, more: count < 2 };
    });
    await clock.advance(5000);
    expect(requests).toEqual([
      { atMs: 0, cursor: '', waitMs: 0 },
      { atMs: 0, cursor: 'e:1', waitMs: 0 },
      { atMs: 0, cursor: 'e:2', waitMs: 10_000 },
    ]);
    expect([follower.progress.drained, lag()]).toEqual([true, 0]);
    await stop();
    expect(JSON.parse(meta.get('a'))).toEqual({ kind: 'dmp', cursor: 'e:2' });
  });

  it('backs off up to five seconds, and logs each error of an outage once', async () => {
    const { clock, requests, lines, follower, lag } = follow(async ({ count, hold }) => {
      if (count <= 7) throw new Error(count % 2 ? 'refused' : 'reset');
      await hold();
      return { cursor: 'e:1', more: false };
    });
    await clock.advance(12_000);
    expect(requests.map(({ atMs }) => atMs)).toEqual([0, 200, 600, 1400, 3000, 6200, 11_200]);
    expect([follower.progress.error, lag()]).toEqual(['refused', 12]);
    await clock.advance(5000);
    expect([follower.progress.error, lag()]).toEqual([undefined, 0]);
    expect(lines).toMatchObject([
      { level: 'warn', msg: 'sync failed', stream: 'records', peer: 'a', error: 'refused' },
      { level: 'warn', msg: 'sync failed', error: 'reset' },
      { level: 'info', msg: 'sync resumed' },
    ]);
  });

  it('counts a deferred row as lag, until it has gone back and stored the row', async () => {
    const { clock, follower, lag } = follow(async ({ cursor, count, hold }) => {
      if (cursor !== '') await hold();
      return { cursor: 'e:1', more: false, deferred: count === 1 ? 'store-full' : undefined };
    });
    await clock.advance(45_000);
    expect(follower.progress).toMatchObject({ position: '', waitingFor: 'store-full' });
    expect(lag()).toBe(45);
    await clock.advance(20_000);
    expect(follower.progress).toMatchObject({ position: 'e:1', waitingFor: undefined });
    expect(lag()).toBe(0);
  });

  it.each([
    ['answers a long poll at once', ({ cursor }) => ({ cursor, more: false }), {}, 11],
    [
      'always has more',
      ({ count }) => ({ cursor: `e:${count}`, more: true }),
      { minGapMs: 250 },
      4,
    ],
    ['is stock', () => ({ kind: 'stock', cursor: '1::', more: false }), {}, 1],
  ])('does not spin on a peer that %s', async (_, answer, settings, expected) => {
    const { clock, requests } = follow(answer, settings);
    await clock.advance(999);
    expect(requests).toHaveLength(expected);
  });

  it('is not held up by a clock that is set back during a pull', async () => {
    const { clock, requests } = follow(({ count }, clock) => {
      if (count === 2) clock.shiftDate(-3_600_000);
      return { cursor: 'e:1', more: false };
    });
    await setImmediate();
    expect(requests).toHaveLength(2);
    await clock.advance(100);
    expect(requests).toHaveLength(3);
  });

  it('measures its lag by the time that has passed, whatever the date does', async () => {
    const { clock, lag } = follow(() => Promise.reject(new Error('refused')));
    await clock.advance(3000);
    for (const stepMs of [-3_600_000, 90_000_000]) {
      clock.shiftDate(stepMs);
      expect(lag()).toBe(3);
    }
  });

  it.each([
    ['the peer', new Error('refused'), [false, true]],
    ['our own store', new StoreUnavailableError('disk I/O error'), [false, false]],
  ])(
    'counts a peer as unavailable only after a grace period, when %s fails',
    async (_, error, expected) => {
      const { clock, follower } = follow(() => Promise.reject(error));
      const verdicts = [];
      for (const ms of [GRACE_MS - 1, 1]) {
        await clock.advance(ms);
        verdicts.push(follower.progress.isUnavailable);
      }
      expect(verdicts).toEqual(expected);
    },
  );

  it("is incomplete while rows wait for room, but not while only one writer's do", async () => {
    let isFull = true;
    const { clock, follower } = follow(async ({ cursor, hold }) => {
      if (cursor === '') return { cursor: 'e:1', more: false, deferred: 'x', isIncomplete: isFull };
      await hold();
      return { cursor, more: false };
    });
    await clock.advance(100_000);
    expect(follower.progress.isIncomplete).toBe(true);
    isFull = false;
    await clock.advance(60_000);
    expect(follower.progress).toMatchObject({ isIncomplete: false, waitingFor: 'x' });
  });

  it('keeps a checkpoint for each peer that it fails over to', async () => {
    const { clock, requests, peer, meta } = follow(async ({ hold }) => {
      await hold();
      return { cursor: 'e:1', more: false };
    });
    meta.set('b', JSON.stringify({ kind: 'dmp', cursor: 'other:7' }));
    await clock.advance(0);
    peer.name = 'b';
    await clock.advance(10_000);
    expect(requests.map(({ cursor }) => cursor)).toEqual(['', 'e:1', 'other:7']);
  });

  it.each([{}, { cursor: 7 }, { cursor: 'e'.repeat(65) }, { cursor: 'e:1', more: true }])(
    'refuses the position %j in reply to e:1',
    (reply) => expect(() => positionIn(reply, 'e:1')).toThrow('bad cursor'),
  );
});
