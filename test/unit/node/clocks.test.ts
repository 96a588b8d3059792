import { describe, expect, it } from 'vitest';
import { PROBATION_MS, SteadyClock } from '../../../node/db/steady-clock.ts';
import { ClockCheck } from '../../../node/replication/clock-check.ts';
import { FakeClock, START_MS } from '../../support/clock.ts';
import { recordingLog } from '../../support/log.ts';

const HOUR_MS = 3_600_000;

describe('the steady clock', () => {
  it('ignores a leap ahead that is undone, and believes one that lasts', () => {
    const clock = new FakeClock();
    const steady = new SteadyClock(clock);
    clock.shiftDate(25 * HOUR_MS);
    expect(steady.now()).toBe(START_MS);
    clock.leap(PROBATION_MS - 1);
    expect(steady.now()).toBe(START_MS + PROBATION_MS - 1);
    clock.leap(1);
    expect(steady.now()).toBe(clock.now());
  });

  it('starts the probation again at a second leap', () => {
    const clock = new FakeClock();
    const steady = new SteadyClock(clock);
    for (const stepMs of [60_000, 25 * HOUR_MS]) {
      clock.shiftDate(stepMs);
      steady.now();
      clock.leap(PROBATION_MS - 1);
    }
    expect(steady.now()).toBe(START_MS + 2 * (PROBATION_MS - 1));
  });

  it('is never ahead of the wall clock', () => {
    const clock = new FakeClock();
    const steady = new SteadyClock(clock, START_MS + HOUR_MS);
    expect(steady.now()).toBe(START_MS);
    clock.shiftDate(-HOUR_MS);
    expect(steady.now()).toBe(START_MS - HOUR_MS);
  });
});

/** `siblings` holds the answer of each, or its clock's error in hours, or null if it is down. */
function checkAgainst(siblings: (number | null | object)[]) {
  const clock = new FakeClock();
  const { log, lines } = recordingLog();
  async function call({ origin }) {
    const sibling = siblings[origin];
    if (sibling === null) throw new Error('refused');
    if (typeof sibling === 'object') return sibling;
    return { status: 200, json: { now: START_MS + sibling * HOUR_MS } };
  }
  const check = new ClockCheck({
    clock,
    log,
    transport: { call },
    database: { epoch: 'own' },
    membership: { siblings: siblings.map((_, dial) => ({ id: `n${dial}`, dial, listed: true })) },
    closing: new AbortController().signal,
  });
  const problem = () => check.throwIfDisputed().catch(({ message }) => message);
  return { clock, lines, check, problem };
}

describe("the check of a member's clock", () => {
  const BEHIND = "this member's clock is 3600 s behind the other members' clocks";
  const later = new Date(START_MS + HOUR_MS).toUTCString();

  it.each([
    [[], undefined],
    [[null, null], undefined],
    [[0.08, -0.08], undefined],
    [[0, 1], undefined],
    [[1, 1], BEHIND],
    [[1, null], BEHIND],
    [[1, 1, 1, 0], BEHIND],
    [[1, 1, 0, 0], undefined],
    [[{ status: 404, date: later }], BEHIND],
    [[{ status: 502, date: later }], undefined],
    [[{ status: 403, date: later }], undefined],
    [[{ status: 200, json: { now: 0, epoch: 'own' } }], undefined],
  ])('with the siblings %j finds: %s', async (siblings, expected) => {
    expect(await checkAgainst(siblings).problem()).toBe(expected);
  });

  it('asks again after a step, so that members whose clocks are all set take writes', async () => {
    const siblings = [0, 0];
    const { clock, problem, lines } = checkAgainst(siblings);
    await problem();
    siblings.fill(-1);
    clock.shiftDate(-HOUR_MS);
    expect([await problem(), lines]).toEqual([undefined, []]);
  });

  it('blames, of two members, the one whose clock moved', async () => {
    const siblings = [0];
    const { clock, check, problem, lines } = checkAgainst(siblings);
    const stop = new AbortController();
    void check.task(stop.signal);
    await clock.advance(0);
    siblings[0] = 1;
    await clock.advance(10_000);
    expect([await problem(), Math.round(check.leads.get('n0'))]).toEqual([undefined, -3590]);

    clock.shiftDate(-HOUR_MS);
    expect(await problem()).toContain('behind');
    expect(lines).toMatchObject([{ level: 'error', msg: expect.stringContaining('refusing') }]);
    stop.abort();
  });
});
