import { once } from 'node:events';
import { pino } from 'pino';
import { describe, expect, it, onTestFinished } from 'vitest';
import {
  Election,
  LEASE_MS,
  RENEW_DEADLINE_MS,
  RETRY_MS,
} from '../../../operator/kube/election.ts';
import { ApiError } from '../../../operator/kube/errors.ts';
import { FakeClock } from '../../support/clock.ts';

const KEY = { namespace: 'dmp-system', name: 'dmp-operator' };
const WIND_DOWN_MS = 500;

/** Candidates for one lease that is written by compare-and-swap. */
function contest() {
  const clock = new FakeClock();
  const stored = { lease: undefined, version: 0 };
  const working = new Set<string>();
  const write = (spec: object) => {
    const metadata = { ...KEY, resourceVersion: String(++stored.version) };
    stored.lease = { metadata, spec: { ...stored.lease?.spec, ...spec } };
    return stored.lease;
  };

  function candidate(identity: string, date = () => clock.now()) {
    const ownClock = {
      now: date,
      monotonicNow: () => clock.monotonicNow(),
      sleep: (ms: number, signal: AbortSignal) => clock.sleep(ms, signal),
    };
    const state = { silent: false, terms: 0, error: '' };
    const reach = async (signal: AbortSignal) => {
      if (state.silent) await once(signal, 'abort');
      signal.throwIfAborted();
    };
    const leases = {
      get: (_key, signal) => reach(signal).then(() => stored.lease),
      async create({ spec }, signal) {
        await reach(signal);
        if (stored.lease) throw new ApiError(409, 'exists');
        return write(spec);
      },
      async merge(_key, { metadata, spec }, signal) {
        await reach(signal);
        const current = stored.lease?.metadata.resourceVersion;
        if ((metadata?.resourceVersion ?? current) !== current) throw new ApiError(409, 'changed');
        return write(spec);
      },
    };
    const work = async (term: AbortSignal) => {
      state.terms += 1;
      working.add(identity);
      await once(term, 'abort');
      await clock.sleep(WIND_DOWN_MS, new AbortController().signal);
      working.delete(identity);
    };
    const shutdown = new AbortController();
    const log = pino({ enabled: false });
    new Election({ leases, key: KEY, identity, clock: ownClock, log })
      .lead(work, shutdown.signal)
      .catch((error: Error) => (state.error = error.message));
    onTestFinished(() => shutdown.abort());
    return Object.assign(state, { stop: () => shutdown.abort() });
  }

  /** Moves the clock in small steps, and fails if two ever work at once. */
  async function pass(ms: number) {
    for (let left = ms; left > 0; left -= 250) {
      await clock.advance(Math.min(left, 250));
      expect(working.size).toBeLessThan(2);
    }
    return [...working];
  }
  return { candidate, pass, stored, write };
}

describe('the election', () => {
  it('picks one of two that start together, and keeps it', async () => {
    const { candidate, pass, stored } = contest();
    candidate('a');
    candidate('b');
    expect(await pass(60_000)).toEqual(['a']);
    expect(stored.lease.spec).toMatchObject({
      leaseTransitions: 0,
      acquireTime: '2026-01-01T00:00:00.000000Z',
      renewTime: '2026-01-01T00:01:00.000000Z',
    });
  });

  it('hands over on shutdown, but only once the work has ended', async () => {
    const { candidate, pass, stored } = contest();
    const leader = candidate('a');
    candidate('b');
    await pass(5000);
    leader.stop();
    await pass(WIND_DOWN_MS - 1);
    expect(stored.lease.spec.holderIdentity).toBe('a');
    expect(await pass(RETRY_MS + 1)).toEqual(['b']);
    expect(stored.lease.spec.leaseTransitions).toBe(1);
    expect(leader.error).toBe('');
  });

  it('stops a leader that is cut off before a standby takes over', async () => {
    const { candidate, pass } = contest();
    const leader = candidate('a');
    candidate('b');
    await pass(2 * RETRY_MS);
    leader.silent = true;
    expect(await pass(RENEW_DEADLINE_MS + WIND_DOWN_MS)).toEqual([]);
    expect(leader.error).toBe('lost the lease dmp-system/dmp-operator: not renewed for 10 s');
    expect(await pass(LEASE_MS - RENEW_DEADLINE_MS + 2 * RETRY_MS)).toEqual(['b']);
  });

  it('rides out one request that gets no answer', async () => {
    const { candidate, pass } = contest();
    const leader = candidate('a');
    await pass(1000);
    leader.silent = true;
    await pass(RETRY_MS);
    leader.silent = false;
    expect(await pass(60_000)).toEqual(['a']);
  });

  it('stops at once when somebody else holds the lease', async () => {
    const { candidate, pass, write } = contest();
    const leader = candidate('a');
    await pass(1000);
    write({ holderIdentity: 'intruder' });
    expect(await pass(RETRY_MS)).toEqual([]);
    expect(leader.error).toContain('another process holds it');
  });

  it("pays no heed to the leader's date or its own", async () => {
    const { candidate, pass } = contest();
    candidate('a', () => 0);
    const standby = candidate('b', () => Date.UTC(2099, 0));
    await pass(60_000);
    expect(standby.terms).toBe(0);
  });

  it('does not take a deleted lease for a released one', async () => {
    const { candidate, pass, stored } = contest();
    const leader = candidate('a');
    candidate('b');
    await pass(2 * RETRY_MS);
    leader.silent = true;
    stored.lease = undefined;
    expect(await pass(RENEW_DEADLINE_MS - 1)).toEqual(['a']);
    expect(await pass(LEASE_MS)).toEqual(['b']);
  });

  it("leaves the leader's lease alone when a standby shuts down", async () => {
    const { candidate, pass, stored } = contest();
    candidate('a');
    const standby = candidate('b');
    await pass(500);
    standby.stop();
    await pass(500);
    expect(stored.lease.spec.holderIdentity).toBe('a');
  });
});
