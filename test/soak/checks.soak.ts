// The soak's own checks must be able to fail.
import { expect, it } from 'vitest';
import { missingFaketime } from '../support/faketime.ts';
import { describeUnless } from '../support/needs.ts';
import { missingSmallDisk } from '../support/small-disk.ts';
import { newSqlite } from '../support/scratch.ts';
import type { Entry } from './ledger.ts';
import { Soak } from './soak.ts';
import { preload } from './vitals.ts';

const BRIEF = { seconds: 20, seed: 'checks', patienceMs: 5000, withFaults: false };

const missing = missingSmallDisk() ?? missingFaketime();

describeUnless(missing, 'the soak', () => {
  it('finds a leak, a warning, an outage, lost writes, and a delete that was undone', async () => {
    const soak = new Soak({ ...BRIEF, flags: preload('leak.js') });
    const { fleet, ledger } = soak;
    const outage = expect
      .poll(() => ledger.counts.writes)
      .toBeGreaterThan(0)
      .then(() => fleet.crash(1));
    await Promise.all([soak.run(), outage]);
    expect(await soak.findings()).toEqual({
      failed: expect.arrayContaining([expect.stringContaining('at n1')]),
      errors: expect.arrayContaining([expect.stringContaining('this node leaks')]),
      lost: [],
      returned: [],
      grown: ['heapMiB', 'residentMiB', 'descriptors', 'handles'],
    });

    let deleted: Entry;
    await expect
      .poll(() => (deleted = ledger.any(Math.random)).state, { interval: 1 })
      .toBe('deleted');
    fleet.cut(() => true);
    await fleet.nodes[1].put(deleted.name, deleted.value);
    expect((await soak.findings()).returned).toEqual([`${deleted.name} at n1`]);

    // An empty member denies no name until it has given up on its siblings.
    await fleet.crash(2, newSqlite());
    await expect.poll(async () => (await fleet.nodes[2].status()).sync.caughtUp).toBe(true);
    const { lost } = await soak.findings();
    expect(new Set(lost.map((entry) => entry.split(' at ')[1]))).toEqual(new Set(['n2']));
  });
});
