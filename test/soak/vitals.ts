// What a node holds, and whether that stays level.
import { fileURLToPath } from 'node:url';
import { expect } from 'vitest';
import { percentile } from '../bench/report.ts';
import type { Member } from '../support/fleet.ts';

/** The growth that is put down to noise, and to the few records that outlast the run. */
const ALLOWED_GROWTH = { heapMiB: 4, residentMiB: 24, descriptors: 16, handles: 24 };

export type Vitals = Record<keyof typeof ALLOWED_GROWTH | 'cpuSeconds', number>;

/** The flags with which Node loads one of this folder's scripts first. */
export function preload(script: string) {
  return ['--import', fileURLToPath(new URL(script, import.meta.url))];
}

export const PROBED = ['--expose-gc', ...preload('probe.js')];

/** Of a node that runs with `PROBED`. */
export async function vitalsOf({ pid, output }: Member): Promise<Vitals> {
  output.stdout = '';
  process.kill(pid, 'SIGUSR2');
  await expect.poll(() => output.stdout).toContain('\n');
  return JSON.parse(output.stdout);
}

/** Sets the last quarter of the samples against the second, since the first is for warming up. */
export function levelsOf(samples: Vitals[]) {
  const quarter = Math.floor(samples.length / 4);
  expect(quarter, 'samples in a quarter of the run').toBeGreaterThan(2);
  return Object.entries(ALLOWED_GROWTH).map(([figure, allowed]) => {
    const readings = samples.map((sample) => sample[figure]);
    const early = percentile(readings.slice(quarter, 2 * quarter), 50);
    const late = percentile(readings.slice(-quarter), 50);
    return { figure, early, late, allowed, isLevel: late - early <= allowed };
  });
}
