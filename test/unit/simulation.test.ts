import { describe, expect, it } from 'vitest';
import { replayHint, simulate } from '../sim/simulate.ts';

describe('a simulated cluster', () => {
  // In run 278 every clock leaps a year ahead, past the end of a registration.
  it.each([1, 2, 278])('keeps its promises with seed %i', async (seed) => {
    expect((await simulate(seed)).violation, replayHint(seed)).toBeUndefined();
  });

  it('does exactly the same again with the same seed', async () => {
    const { trace } = await simulate(4);
    expect(trace.filter((line) => line.includes('FAULT')).length).toBeGreaterThan(5);
    expect((await simulate(4)).trace).toEqual(trace);
  });
});
