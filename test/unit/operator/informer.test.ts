import { addAbortSignal, PassThrough } from 'node:stream';
import { pino } from 'pino';
import { describe, expect, it, onTestFinished } from 'vitest';
import { ApiError } from '../../../operator/kube/errors.ts';
import { Informer } from '../../../operator/kube/informer.ts';
import { STEPS } from '../../support/clock-steps.ts';
import { FakeClock } from '../../support/clock.ts';
import { object } from './fixtures.ts';

/** An informer, on streams that the test ends, breaks or leaves silent. */
async function watching({ closeAtOnce = false, optional = false, absent = false } = {}) {
  const clock = new FakeClock();
  const seen = { lists: 0, failLists: false, resumedAt: [] as string[], stream: new PassThrough() };
  const api = { absent };
  const source = {
    async list() {
      seen.lists += 1;
      if (api.absent) throw new ApiError(404, 'no such resource');
      if (seen.failLists) throw new ApiError(500, 'etcd is away');
      return {
        items: [object(`list-${seen.lists}`, seen.lists)],
        resourceVersion: `${seen.lists}00`,
      };
    },
    async *watch(_selector: string, version: string, _seconds: number, signal: AbortSignal) {
      seen.resumedAt.push(version);
      seen.stream = addAbortSignal(signal, new PassThrough({ objectMode: true }));
      if (!closeAtOnce) yield* seen.stream;
    },
  };
  const stop = new AbortController();
  const log = pino({ enabled: false });
  const informer = new Informer({
    source,
    labelSelector: '',
    optional,
    clock,
    log,
    onListed: () => undefined,
  });
  const { cache } = informer;
  const done = informer.run(stop.signal);
  onTestFinished(() => {
    stop.abort();
    return done;
  });
  await clock.advance(0);
  const names = () => cache.all().map(({ metadata }) => metadata.name);
  return { clock, seen, names, api, cache };
}

describe('an informer', () => {
  it('resumes from a bookmark without listing again', async () => {
    const { clock, seen, names } = await watching();
    seen.stream.write({ type: 'ADDED', object: object('new', 101) });
    seen.stream.end({ type: 'BOOKMARK', object: { metadata: { resourceVersion: '150' } } });
    await clock.advance(1000);
    expect(seen.resumedAt).toEqual(['100', '150']);
    expect(names()).toEqual(['list-1', 'new']);
  });

  it.each([new ApiError(410, 'too old'), new ApiError(401, 'expired'), new Error('reset')])(
    'lists again after %s',
    async (error) => {
      const { clock, seen, names } = await watching();
      seen.stream.destroy(error);
      await clock.advance(1000);
      expect(names()).toEqual(['list-2']);
      expect(seen.resumedAt).toEqual(['100', '200']);
    },
  );

  it('gives up on a connection that stays open and silent', async () => {
    const { clock, names } = await watching();
    await clock.advance(80_000);
    expect(names()).toEqual(['list-1']);
    await clock.advance(21_000);
    expect(names()).toEqual(['list-2']);
  });

  it.each(STEPS)('lists again each half hour, with the date set $step', async ({ stepMs }) => {
    const { clock, seen } = await watching();
    async function watchFor(minutes: number) {
      for (let minute = 0; minute < minutes; minute++) {
        seen.stream.end();
        await clock.advance(60_000);
      }
      return seen.lists;
    }
    clock.shiftDate(stepMs);
    expect([await watchFor(20), await watchFor(12)]).toEqual([1, 2]);
  });

  it('backs off through an outage, keeps what it has, and recovers', async () => {
    const { clock, seen, names } = await watching();
    seen.failLists = true;
    seen.stream.destroy(new Error('reset'));
    await clock.advance(300_000);
    expect(seen.lists).toBeLessThan(20);
    expect(names()).toEqual(['list-1']);
    seen.failLists = false;
    await clock.advance(30_000);
    expect(names()).toEqual([`list-${seen.lists}`]);
  });

  it('takes an optional type for empty while its CRD is absent', async () => {
    const { clock, seen, names, api, cache } = await watching({ optional: true, absent: true });
    expect(cache.synced).toBe(true);
    api.absent = false;
    await clock.advance(60_000);
    expect(names()).toEqual(['list-2']);
    api.absent = true;
    seen.stream.destroy(new ApiError(404, 'no such resource'));
    await clock.advance(0);
    expect(names()).toEqual([]);
  });

  it('does not take any other absent type for empty', async () => {
    const { cache } = await watching({ absent: true });
    expect(cache.synced).toBe(false);
  });

  it('does not spin on a server that closes at once, and lists again now and then', async () => {
    const { clock, seen } = await watching({ closeAtOnce: true });
    await clock.advance(10_000);
    expect(seen.resumedAt).toHaveLength(21);
    await clock.advance(30 * 60_000);
    expect(seen.lists).toBe(2);
  });
});
