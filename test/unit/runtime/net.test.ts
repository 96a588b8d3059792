import { describe, expect, it } from 'vitest';
import { createAddressPolicy } from '../../../runtime/net/address-policy.ts';
import { clientKey, RateLimiter } from '../../../runtime/net/rate-limiter.ts';
import { STEPS } from '../../support/clock-steps.ts';
import { FakeClock } from '../../support/clock.ts';

describe('the rate limiter', () => {
  const granted = (limiter: RateLimiter, key: string, tries: number) =>
    Array.from({ length: tries }, () => limiter.take(key)).filter((wait) => wait === 0).length;

  it.each([
    [10 / 60, 10],
    [5 / 3600, 5],
    [3, 7],
    [50, 200],
    [30_000, 1000],
  ])('at %d a second gives exactly its burst of %i, then its rate', async (perSecond, burst) => {
    const clock = new FakeClock();
    const limiter = new RateLimiter({ perSecond, burst }, clock);
    expect(granted(limiter, 'a', 2 * burst)).toBe(burst);
    await clock.advance(3500 / perSecond);
    expect(granted(limiter, 'a', 2 * burst)).toBe(3);
    expect(granted(limiter, 'b', 1)).toBe(1);
  });

  it('says how long to wait', () => {
    const limiter = new RateLimiter({ perSecond: 0.1, burst: 1 }, new FakeClock());
    expect([limiter.take('a'), limiter.take('a')]).toEqual([0, 10]);
  });

  it('is off at a rate of 0', () => {
    expect(granted(new RateLimiter({ perSecond: 0, burst: 1 }, new FakeClock()), 'a', 50)).toBe(50);
  });

  it.each(STEPS)('earns by the time that passes, with the date set $step', ({ stepMs }) => {
    const clock = new FakeClock();
    const limiter = new RateLimiter({ perSecond: 1, burst: 2 }, clock);
    granted(limiter, 'a', 2);
    clock.shiftDate(stepMs);
    clock.leap(1000);
    expect(granted(limiter, 'a', 5)).toBe(1);
  });

  it('remembers a busy client through a flood of others', () => {
    const limiter = new RateLimiter({ perSecond: 1, burst: 1 }, new FakeClock());
    let served = 0;
    for (let index = 0; index < 200_000; index++) {
      limiter.take(`other ${index}`);
      if (index % 10_000 === 0) served += granted(limiter, 'busy', 1);
    }
    expect(served).toBe(1);
  });

  it('counts an IPv6 /64 as one client, and a mapped address as IPv4', () => {
    expect(clientKey('2001:db8:1:2::1')).toBe(clientKey('2001:db8:1:2:ffff::9'));
    expect(clientKey('2001:db8:1:2::1')).not.toBe(clientKey('2001:db8:1:3::1'));
    expect(clientKey('::ffff:192.0.2.1')).toBe('192.0.2.1');
  });
});

describe('the address policy', () => {
  const policy = createAddressPolicy(
    ['10.1.0.0/16', 'fd00:1::/32'],
    (origin) => origin === 'http://seed:8053',
  );

  it.each([
    '127.0.0.1',
    '0.0.0.0',
    '10.2.0.1',
    '100.64.0.1',
    '169.254.0.1',
    '192.168.1.1',
    '224.0.0.1',
    '::',
    '::1',
    '::ffff:127.0.0.1',
    '::127.0.0.1',
    '64:ff9b::7f00:1',
    '2002:7f00:1::',
    'fe80::1',
    'fd00:2::1',
  ])('lets only a configured origin lead to %s', (address) => {
    expect(policy('http://stranger:8053', address)).toBe(false);
    expect(policy('http://seed:22', address)).toBe(false);
    expect(policy('http://seed:8053', address)).toBe(true);
  });

  it.each(['93.184.216.34', '2a00:1450::1', '10.1.2.3', '::ffff:10.1.2.3', 'fd00:1::1'])(
    'allows %s',
    (address) => {
      expect(policy('http://stranger', address)).toBe(true);
    },
  );
});
