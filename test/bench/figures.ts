// The figures that have targets. Each benchmark adds its own, and the run ends with all of them.
import { appendFileSync } from 'node:fs';
import { expect, inject } from 'vitest';

export interface Figure {
  work: string;
  unit: string;
  ours: number;
  /** With one, the target is a multiple of its value. Without, the target is in `unit`. */
  baseline?: { name: string; value: number };
  /** A figure with neither is only reported. */
  atLeast?: number;
  atMost?: number;
}

/** Keeps a figure for the summary. A missed target fails the benchmark, once it has run to its end. */
export function record(figure: Figure) {
  appendFileSync(inject('figuresFile'), `${JSON.stringify(figure)}\n`);
  const { work, ours, baseline, atLeast = -Infinity, atMost = Infinity } = figure;
  const measured = ours / (baseline?.value ?? 1);
  expect.soft(measured, work).toBeGreaterThanOrEqual(atLeast);
  expect.soft(measured, work).toBeLessThanOrEqual(atMost);
}
