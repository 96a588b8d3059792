import { formatTable } from '../../cli/output.ts';

export function mean(samples: number[]) {
  return samples.reduce((sum, sample) => sum + sample, 0) / samples.length;
}

export function percentile(samples: number[], percent: number) {
  return samples.toSorted((a, b) => a - b)[Math.ceil((samples.length * percent) / 100) - 1];
}

export function report(title: string, rows: Record<string, string | number>[]) {
  const cells = rows.map((row) => Object.values(row).map(String));
  console.log(`\n${title}\n\n${formatTable([Object.keys(rows[0]), ...cells])}\n`);
}
