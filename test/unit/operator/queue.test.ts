import { once } from 'node:events';
import { pino } from 'pino';
import { describe, expect, it, onTestFinished } from 'vitest';
import {
  CONCURRENCY,
  PASS_DEADLINE_MS,
  type Reconciler,
  WorkQueue,
} from '../../../operator/kube/queue.ts';
import { errorFromResponse } from '../../../operator/kube/errors.ts';
import { FakeClock } from '../../support/clock.ts';

function running(work: (clock: FakeClock) => Reconciler) {
  const clock = new FakeClock();
  const started: string[] = [];
  const results: string[] = [];
  const queue = new WorkQueue({
    reconcile: (key, signal) => {
      started.push(key.name);
      return work(clock)(key, signal);
    },
    clock,
    log: pino({ enabled: false }),
    onPass: (result) => results.push(result),
  });
  const controller = new AbortController();
  const done = queue.run(controller.signal);
  const stop = () => {
    controller.abort();
    return done;
  };
  onTestFinished(stop);
  const add = (...names: string[]) => names.forEach((name) => queue.add({ namespace: 'n', name }));
  return { clock, started, results, add, stop };
}

const takesASecond =
  (clock: FakeClock): Reconciler =>
  async (_, signal) => {
    await clock.sleep(1000, signal);
    return undefined;
  };

const hangs = (): Reconciler => async (_, signal) => {
  await once(signal, 'abort');
  throw new Error('aborted');
};

describe('the work queue', () => {
  it('merges requests, and runs once more for those that came during a pass', async () => {
    const { clock, started, add } = running(takesASecond);
    add('a', 'a');
    await clock.advance(100);
    add('a', 'a');
    await clock.advance(100);
    expect(started).toEqual(['a']);
    await clock.advance(10_000);
    expect(started).toEqual(['a', 'a']);
  });

  it('runs only so many at once', async () => {
    const { clock, started, add } = running(takesASecond);
    add(...'abcdefghijkl');
    await clock.advance(999);
    expect(started).toHaveLength(CONCURRENCY);
    await clock.advance(1);
    expect(started).toHaveLength(12);
  });

  it('backs off a failing key without holding up another, and forgets after a success', async () => {
    let broken = true;
    const { clock, started, add } = running(() => async ({ name }) => {
      if (name === 'bad' && broken) throw new Error('no');
      return undefined;
    });
    add('bad', 'good');
    await clock.advance(10_000);
    expect(started).toEqual(['bad', 'good', 'bad', 'bad', 'bad', 'bad', 'bad']);

    broken = false;
    await clock.advance(60_000);
    broken = true;
    started.length = 0;
    add('bad');
    await clock.advance(250);
    expect(started).toEqual(['bad', 'bad']);
  });

  it.each([
    [{ message: 'going', details: { causes: [{ reason: 'NamespaceTerminating' }] } }, 1],
    [{ message: 'exceeded quota' }, 2],
    ['<html>', 2],
  ])('after the refusal %j makes %i passes', async (body, passes) => {
    const refusal = errorFromResponse(403, JSON.stringify(body));
    const { clock, started, add } = running(() => () => Promise.reject(refusal));
    add('a');
    await clock.advance(250);
    expect(started).toHaveLength(passes);
  });

  it('keeps one timer for a key', async () => {
    const { clock, started, add } = running(() => async () => 1000);
    add('a');
    await clock.advance(500);
    add('a');
    await clock.advance(999);
    expect(started).toHaveLength(2);
    await clock.advance(1);
    expect(started).toHaveLength(3);
  });

  it('ends a pass at its deadline, and tries again', async () => {
    const { clock, started, results, add } = running(hangs);
    add('a');
    await clock.advance(PASS_DEADLINE_MS + 250);
    expect(results).toEqual(['error']);
    expect(started).toHaveLength(2);
  });

  it('aborts its passes when stopped, and starts no more', async () => {
    const { clock, started, results, add, stop } = running(hangs);
    add('a');
    await clock.advance(0);
    await stop();
    add('b');
    await clock.advance(120_000);
    expect({ started, results }).toEqual({ started: ['a'], results: [] });
  });
});
