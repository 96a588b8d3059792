import { describe, expect, it } from 'vitest';
import { ClockOffset } from '../../../runtime/clock-offset.ts';
import { STEPS } from '../../support/clock-steps.ts';
import { FakeClock, START_MS } from '../../support/clock.ts';

describe('the offset between the two clocks', () => {
  it.each(STEPS)('follows the date when it is set $step', ({ stepMs }) => {
    const clock = new FakeClock();
    const offset = new ClockOffset(clock);
    clock.leap(5000);
    expect([offset.toDate(1000), offset.steadySeconds]).toEqual([START_MS + 1000, Infinity]);

    clock.shiftDate(stepMs);
    expect(offset.toDate(1000)).toBe(START_MS + stepMs + 1000);
    expect(offset.toMonotonic(START_MS + stepMs + 1000)).toBe(1000);
    clock.leap(7000);
    expect([offset.steppedAt, offset.steadySeconds]).toEqual([5000, 7]);
  });

  it('keeps a date the same through jitter, and takes a small correction for no step', () => {
    const clock = new FakeClock();
    const offset = new ClockOffset(clock);
    clock.shiftDate(1);
    expect(offset.toDate(0)).toBe(START_MS);
    clock.shiftDate(1999);
    expect([offset.toDate(0), offset.steadySeconds]).toEqual([START_MS + 2000, Infinity]);
  });

  it('takes a past event that is dated in the future to have happened now', () => {
    const offset = new ClockOffset(new FakeClock());
    expect(offset.pastToMonotonic(START_MS - 1000)).toBe(-1000);
    expect(offset.pastToMonotonic(START_MS + 1000)).toBe(0);
  });
});
