import { describe, expect, it } from 'vitest';
import { observePods } from '../../../operator/controllers/node-pods.ts';
import { asCandidate } from '../../../operator/plan/health/member.ts';
import { diagnose, isBroken } from '../../../operator/plan/health/node.ts';
import { hasRead, planDrain, witnessesOf } from '../../../operator/plan/rollout/drain.ts';
import { planRollout } from '../../../operator/plan/rollout/rollout.ts';
import { planManifest } from '../../../operator/plan/signing/manifest.ts';
import { formatTime } from '../../../protocol/time.ts';
import { FakeClock } from '../../support/clock.ts';
import { CRASHING, dmpCluster, KEY, member, NOW, RUNNING, STARTING } from './fixtures.ts';

const downFor = (seconds: number) => ({ caughtUp: false, downSince: formatTime(NOW - seconds) });

describe('a rollout', () => {
  const pending = (name: string, health = RUNNING, status = {}) =>
    member(name, health, { updatePending: true, ...status });
  const suspended = pending('a');
  suspended.status.conditions.push({ type: 'Suspended', status: 'True' });

  it('is over when no member waits', () => {
    expect(planRollout([member('a')], [], { pending: ['a'], next: 'a' })).toBeUndefined();
  });

  it.each([
    ['takes healthy members in order', [member('a'), pending('b'), pending('c')], 'b'],
    ['waits for one that restarts', [member('a', STARTING, downFor(1)), pending('b')], undefined],
    [
      'waits for it to catch up',
      [member('a', RUNNING, { caughtUp: false }), pending('b')],
      undefined,
    ],
    ['halts at one whose old pods still serve', [member('a', CRASHING), pending('b')], undefined],
    ['takes an unhealthy one first', [pending('a'), pending('b', CRASHING)], 'b'],
    [
      'waits for an old pod that restarts',
      [pending('a'), pending('b', STARTING, downFor(1))],
      undefined,
    ],
    [
      'takes one first that runs but cannot catch up as it is',
      [pending('a'), pending('b', RUNNING, { ...downFor(600), readyReplicas: 1 })],
      'b',
    ],
    [
      'waits for a status that is out of date',
      [pending('a'), { ...pending('b'), generation: 2 }],
      undefined,
    ],
    [
      'goes on past one that is stalled on something beside its pods',
      [member('a', CRASHING, { available: true }), pending('b')],
      'b',
    ],
    [
      'passes over one whose update is refused',
      [pending('a', RUNNING, { updateBlocked: true }), pending('b')],
      'b',
    ],
    ['passes over one that is suspended', [suspended, pending('b')], 'b'],
  ])('%s', (_, members, next) => {
    expect(planRollout(members, [], undefined)?.next).toBe(next);
  });

  it('also waits for a member that is not listed any more', () => {
    expect(planRollout([pending('a')], [member('b', STARTING)], undefined)?.next).toBeUndefined();
  });

  it('never hands the turn from one waiting member straight to another', () => {
    const previous = { pending: ['b'], next: 'b' };
    expect(planRollout([pending('a'), pending('b')], [], previous)?.next).toBe('b');
    expect(planRollout([pending('a', CRASHING), pending('b')], [], previous)?.next).toBeUndefined();
  });
});

describe('a drain', () => {
  const { spec } = dmpCluster();
  const staying = [member('a'), member('b')];
  const candidates = staying.map(asCandidate).map((one) => ({ ...one, heldSeq: 0n }));
  const { signed } = planManifest({ spec, key: KEY, last: undefined, candidates, nowSeconds: NOW });
  const input = {
    spec,
    staying,
    signed,
    previous: [],
    cacheSeconds: 60,
    nowSeconds: NOW,
    steadySeconds: Infinity,
  };
  const phaseOf = (leaving, changes = {}) => planDrain(leaving, { ...input, ...changes }).phase;
  const old = { manifestSeq: NOW - 1 };

  it('starts only once every member that is up serves a manifest without the leaver', () => {
    const beside = (other) => ({ staying: [member('a'), other] });
    expect(phaseOf(member('b'))).toBe('Delisting');
    expect(phaseOf(member('c'), beside(member('b', RUNNING, old)))).toBe('Delisting');
    expect(phaseOf(member('c'), beside(member('b', CRASHING, { ...old, readyReplicas: 1 })))).toBe(
      'Delisting',
    );
    expect(phaseOf(member('c'), beside(member('b', CRASHING, old)))).toBe('WaitingForCaches');
    expect(phaseOf(member('c'), { staying: [member('a', CRASHING)] })).toBe('Delisting');
  });

  it('waits out the caches from that moment', () => {
    const previous = [planDrain(member('c'), input)];
    expect(phaseOf(member('c'), { previous, nowSeconds: NOW + 60 })).toBe('WaitingForCaches');
    expect(phaseOf(member('c'), { previous, nowSeconds: NOW + 61 })).toBe('Confirming');
  });

  it('gives up on a member that is overdue or never ran, but not on one that restarts', () => {
    expect(phaseOf(member('c', STARTING, downFor(299)))).toBe('WaitingForCaches');
    expect(phaseOf(member('c', STARTING, downFor(300)))).toBe('Abandoning');
    expect(phaseOf(member('c', STARTING, { ...downFor(1), caughtUp: undefined }))).toBe(
      'Abandoning',
    );
  });

  it('does not give up on a member that runs, however long it has been behind', () => {
    const behind = member('c', RUNNING, { ...downFor(300), readyReplicas: 1 });
    expect(phaseOf(behind)).toBe('WaitingForCaches');
  });

  it.each([
    ['restarts', member('c', STARTING, downFor(1)), 300, 'Abandoning'],
    ['is up', member('c'), 61, 'Confirming'],
  ])('waits anew for a member that %s, after a step ahead', (_, leaving, waitSeconds, next) => {
    const stepped = { previous: [planDrain(leaving, input)], nowSeconds: NOW + 25 * 3600 };
    expect(phaseOf(leaving, { ...stepped, steadySeconds: 5 })).toBe('WaitingForCaches');
    expect(phaseOf(leaving, { ...stepped, steadySeconds: waitSeconds })).toBe(next);
  });

  it('does not wait for a date from a clock that ran ahead', () => {
    const postdated = planDrain(member('c'), { ...input, nowSeconds: NOW + 25 * 3600 });
    const previous = [planDrain(member('c'), { ...input, previous: [postdated] })];
    expect(phaseOf(member('c'), { previous, nowSeconds: NOW + 61 })).toBe('Confirming');
  });

  it('needs the word of every member that is listed or healthy', () => {
    const all = [member('a'), member('b', CRASHING), member('c'), member('d', CRASHING)];
    expect(witnessesOf({ staying: all, signed })).toEqual(['a', 'b', 'c']);
  });

  it.each([
    ['e1:100', true],
    ['e1:1000', true],
    ['e1:99', false],
    ['e2:100', false],
    ['', false],
    [undefined, false],
  ])('takes the cursor %s to have read e1:100: %s', (cursor, read) => {
    expect(hasRead(cursor, 'e1:100')).toBe(read);
  });
});

describe('a member with no pod', () => {
  it.each([
    ['keeps the time since which it is down', NOW - 100, NOW - 100],
    ['is down since now, if a clock that ran ahead gave the time', NOW + 25 * 3600, NOW],
  ])('%s', async (_, recorded, expected) => {
    const kube = { pods: { cache: { inGroup: () => [] } } };
    const status = { downSince: formatTime(recorded) };
    await observePods({ name: 'a' }, { kube, clock: new FakeClock(NOW * 1000), status });
    expect(status.downSince).toBe(formatTime(expected));
  });

  it('does not count as broken because the date is stepped ahead while it restarts', () => {
    const present = { nowSeconds: NOW + 25 * 3600, steadySeconds: 5 };
    expect(isBroken(downFor(1), diagnose({ metadata: {} }, []), present)).toBe(false);
  });
});
