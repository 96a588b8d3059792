// MINUTES shortens the run. SEED fixes the order, the victims and the lengths of its faults.
import { expect, it } from 'vitest';
import { report } from '../bench/report.ts';
import { missingFaketime } from '../support/faketime.ts';
import { describeUnless } from '../support/needs.ts';
import { missingSmallDisk } from '../support/small-disk.ts';
import { FAULTS } from './faults.ts';
import { Soak } from './soak.ts';
import { levelsOf } from './vitals.ts';

const SEED = process.env.SEED || 'soak';
const MINUTES = Number(process.env.MINUTES || 20);
/** With less, the run would not meet every fault, nor warm up. */
const LEAST_MINUTES = 4;
if (!(MINUTES >= LEAST_MINUTES)) throw new Error(`MINUTES must be ${LEAST_MINUTES} or more`);

function printFigures({ tallies, faults, ledger, samples }: Soak) {
  const requests = [...tallies].map(([request, { served, excused }]) => ({
    request,
    served,
    'failed in a fault': excused,
  }));
  const timesOf = (fault: string) => faults.filter((other) => other === fault).length;
  const levels = levelsOf(samples).map(({ figure, early, late, allowed }) => ({
    figure,
    'second quarter': early.toFixed(1),
    'last quarter': late.toFixed(1),
    'allowed growth': allowed,
  }));
  report('Requests', requests);
  report(
    'Faults',
    Object.keys(FAULTS).map((fault) => ({ fault, times: timesOf(fault) })),
  );
  report('Acknowledged', [ledger.counts]);
  const cpu = samples.at(-1).cpuSeconds.toFixed();
  report(`The member that never restarted, which took ${cpu} s of CPU`, levels);
}

const missing = missingSmallDisk() ?? missingFaketime();

describeUnless(missing, `a cluster for ${MINUTES} minutes (seed "${SEED}")`, () => {
  const timeout = (MINUTES + 5) * 60_000;
  it('stays level, serves on, loses no write and undoes no delete', { timeout }, async () => {
    const plan = { seconds: MINUTES * 60, seed: SEED, patienceMs: 30_000, withFaults: true };
    const soak = new Soak(plan);
    await soak.run();
    const findings = await soak.findings();
    printFigures(soak);
    expect(findings).toEqual({ lost: [], returned: [], failed: [], grown: [], errors: [] });

    // A run in which little happened would prove little.
    const { counts } = soak.ledger;
    expect(new Set(soak.faults)).toEqual(new Set(Object.keys(FAULTS)));
    expect(counts.writes).toBeGreaterThan(200 * MINUTES);
    expect(counts.deletes).toBeGreaterThan(20 * MINUTES);
    expect(counts['expired before an audit']).toBeLessThan(counts.writes / 100);
  });
});
