// Prints every recorded figure beside its baseline and its target, once all benchmarks have run.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import type { TestProject } from 'vitest/node';
import { drawChart } from './chart.ts';
import type { Figure } from './figures.ts';
import { report } from './report.ts';

declare module 'vitest' {
  interface ProvidedContext {
    figuresFile: string;
  }
}

const FIGURES_FILE = resolve('.bench/figures.jsonl');
const CHART_FILE = resolve('.bench/speed.svg');

function readFigures(): Figure[] {
  const lines = readFileSync(FIGURES_FILE, 'utf8').split('\n');
  return lines.filter(Boolean).map((line) => JSON.parse(line));
}

function rounded(value: number) {
  return value.toLocaleString('en', { maximumSignificantDigits: 3 });
}

function rowOf({ work, unit, ours, baseline, atLeast, atMost }: Figure) {
  const measured = ours / (baseline?.value ?? 1);
  const bound = atLeast ?? atMost;
  const holds = measured >= (atLeast ?? -Infinity) && measured <= (atMost ?? Infinity);
  const sign = atLeast === undefined ? '≤' : '≥';
  return {
    work,
    ours: `${rounded(ours)} ${unit}`,
    baseline: baseline ? `${rounded(baseline.value)} (${baseline.name})` : '',
    ratio: baseline ? `${rounded(measured)}×` : '',
    target: bound === undefined ? '' : `${sign} ${rounded(bound)}${baseline ? '×' : ''}`,
    result: bound === undefined ? '' : holds ? 'holds' : 'MISSED',
  };
}

export default function setup(project: TestProject) {
  mkdirSync(dirname(FIGURES_FILE), { recursive: true });
  writeFileSync(FIGURES_FILE, '');
  project.provide('figuresFile', FIGURES_FILE);
  return () => {
    const figures = readFigures();
    writeFileSync(CHART_FILE, drawChart(figures));
    if (figures.length > 0) report('Every figure of this run', figures.map(rowOf));
  };
}
