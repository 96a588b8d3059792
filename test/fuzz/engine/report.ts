import { mkdirSync, writeFileSync } from 'node:fs';
import { createHash } from 'node:crypto';
import { basename, dirname, join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { FileCounters } from './coverage.ts';

const ROOT = fileURLToPath(new URL('../../../', import.meta.url));
const OUTPUT = join(ROOT, '.fuzz');

type Location = { start: { line?: number } };

export interface FileCoverage extends FileCounters {
  statementMap: Record<number, Location>;
  branchMap: Record<number, { loc: Location; locations: Location[] }>;
}

function save(name: string, content: string | Buffer) {
  const path = join(OUTPUT, name);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, content);
  return relative('.', path);
}

export function describeFinding(
  { target, seed }: { target: string; seed: number },
  input: Buffer,
  problem: string,
) {
  const hash = createHash('sha256').update(input).digest('hex').slice(0, 8);
  const path = save(`findings/${target}.${hash}`, input);
  return [
    `FOUND in ${target}: ${problem}`,
    `To run that input again: test/fuzz/run ${path}`,
    `If it needs the inputs before it too: make fuzz ONLY=${target} SEED=${seed}`,
  ].join('\n');
}

export function targetOfFinding(path: string) {
  return basename(path).split('.')[0];
}

export function row([name, ...figures]: (string | number)[]) {
  return String(name).padEnd(20) + figures.map((figure) => String(figure).padStart(10)).join('');
}

/** Saves the lines that no target reached, and gives a summary. */
export function describeCoverage(
  files: Record<string, FileCoverage>,
  reached: Map<string, boolean[]>,
) {
  const rows = [...reached].map(([path, flags]) => {
    const { statementMap, branchMap } = files[path];
    const arms = Object.values(branchMap).flatMap(({ loc, locations }) => locations.map(() => loc));
    const lines = [...Object.values(statementMap), ...arms].map(({ start }) => start.line ?? 0);
    const missed = lines.filter((_, index) => !flags[index]).sort((a, b) => a - b);
    return { name: relative(ROOT, path), total: flags.length, missed };
  });
  const share = (prefix: string) => {
    const chosen = rows.filter(({ name }) => name.startsWith(prefix));
    const total = chosen.reduce((sum, file) => sum + file.total, 0);
    return `${total - chosen.flatMap(({ missed }) => missed).length} of ${total}`;
  };
  const listing = rows
    .map(({ name, missed }) => `${name}: ${share(name)}; ${[...new Set(missed)].join(' ')}\n`)
    .sort();
  return (
    `Statements and branches reached in protocol/: ${share('protocol/')}. ` +
    `The lines missed in each file are in ${save('coverage.txt', listing.join(''))}.`
  );
}
