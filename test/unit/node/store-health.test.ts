import { expect, it } from 'vitest';
import { StoreHealth } from '../../../node/db/store-health.ts';
import { FakeClock } from '../../support/clock.ts';

const passes = () => Promise.resolve();
const fails = () => Promise.reject(new Error('locked'));

function setUp() {
  const clock = new FakeClock();
  return { clock, health: new StoreHealth(clock) };
}

it('refuses writes for a second after a stall, whatever the date does', () => {
  const { clock, health } = setUp();
  health.record('failed', 'denied');
  expect(() => health.throwIfStalled()).not.toThrow();
  health.record('stalled', 'timed out');
  clock.shiftDate(-3600_000);
  clock.leap(999);
  expect(() => health.throwIfStalled()).toThrow('timed out');
  clock.leap(1);
  expect(() => health.throwIfStalled()).not.toThrow();
});

it('recovers with the first probe that passes, if probes could see the fault', async () => {
  const { health } = setUp();
  health.record('stalled', 'timed out');
  await health.probe(fails);
  expect(health.problem).toBe('locked');
  await health.probe(passes);
  expect(health.problem).toBeUndefined();
  expect(() => health.throwIfStalled()).not.toThrow();
});

it('remembers for five seconds a fault that probes cannot see', async () => {
  const { clock, health } = setUp();
  health.record('failed', 'a trigger objects');
  clock.leap(4999);
  await health.probe(passes);
  expect(health.problem).toBe('a trigger objects');
  clock.leap(1);
  await health.probe(passes);
  expect(health.problem).toBeUndefined();
});
