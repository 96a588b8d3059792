import { readFileSync } from 'node:fs';
import { Socket } from 'node:net';
import { inspect } from 'node:util';
import { parentPort, workerData } from 'node:worker_threads';
import { Comparisons } from './comparisons.ts';
import { Coverage } from './coverage.ts';
import { CurrentInput } from './current-input.ts';
import { Dice } from './dice.ts';
import type { Job, News } from './main.ts';
import { describeCoverage, describeFinding, row, targetOfFinding } from './report.ts';
import { runWithinBounds, search } from './search.ts';

const { only, seconds, seed, findings, memory } = workerData as Job;
const current = new CurrentInput(memory);
const tell = (news: News) => parentPort?.postMessage(news);

// Inputs are full of made-up addresses.
Socket.prototype.connect = () => {
  throw new Error('a fuzz target must not open a connection');
};

// The product's files call this as soon as they load.
const comparisons = new Comparisons();
Reflect.set(globalThis, '__isEqual', comparisons.isEqual);
const { TARGETS } = await import('../targets.ts');

const files = Reflect.get(globalThis, '__coverage__');
const coverage = new Coverage(files);
coverage.collect();
const reachedByAny = coverage.reached();

function literalsReached() {
  const paths = [...coverage.reached()].filter(([, flags]) => flags.includes(true));
  const literals = paths.flatMap(([path]) => readFileSync(path, 'utf8').match(/'[^'\s]{2,48}'/g));
  return [...new Set(literals)].flatMap((literal) => literal?.slice(1, -1) ?? []);
}

async function fuzz(target: string) {
  const subject = await TARGETS[target]();
  coverage.collect();
  coverage.forget();
  comparisons.forget();
  tell({ target });
  const end = performance.now() + seconds * 1000;
  const { runs, accepted, kept, finding } = await search(subject, {
    coverage,
    comparisons,
    dice: new Dice(seed),
    words: literalsReached,
    onInput: (input) => (current.input = input),
    isOver: () => performance.now() > end,
  });
  await subject.close?.();

  const reached = coverage.reached();
  for (const [path, flags] of reachedByAny) {
    reached.get(path)?.forEach((flag, index) => (flags[index] ||= flag));
  }
  const points = [...reached.values()].flat().filter(Boolean).length;
  tell({ line: row([target, runs, accepted, kept, points]) });
  if (!finding) return;
  const problem = inspect(finding.error);
  tell({ line: describeFinding({ target, seed }, finding.input, problem), failed: true });
}

async function replay(path: string) {
  const target = targetOfFinding(path);
  if (!Object.hasOwn(TARGETS, target)) throw new Error(`${path} is not named after a target`);
  const subject = await TARGETS[target]();
  tell({ target });
  current.input = readFileSync(path);
  await runWithinBounds(subject, current.input).finally(() => subject.close?.());
  tell({ line: `${path} passes` });
}

if (findings.length > 0) {
  for (const path of findings) await replay(path);
} else {
  const names = Object.keys(TARGETS);
  const chosen = names.filter((name) => name.includes(only));
  if (chosen.length === 0) throw new Error(`ONLY must be part of one of: ${names.join(', ')}`);
  tell({ line: `${chosen.length} targets, with SECONDS_EACH=${seconds} and SEED=${seed}` });
  tell({ line: row(['TARGET', 'INPUTS', 'ACCEPTED', 'KEPT', 'REACHED']) });
  for (const name of chosen) await fuzz(name);
  tell({ line: describeCoverage(files, reachedByAny) });
}
