// The loop: mutate an input, run it, and keep it if it made the code do something new.
import assert from 'node:assert/strict';
import { jsonIn, type Subject } from '../target.ts';
import type { Comparisons } from './comparisons.ts';
import type { Coverage } from './coverage.ts';
import type { Dice } from './dice.ts';
import { type Material, mutateBytes } from './mutate-bytes.ts';
import { mutateJson } from './mutate-json.ts';

const DEFAULT_MAX_BYTES = 2048;
const MAX_CPU_MS = 250;

export interface SearchOptions {
  coverage: Coverage;
  comparisons: Comparisons;
  dice: Dice;
  /** Asked once the seeds have run. */
  words: () => string[];
  /** Told of each input before it runs, since one that hangs never comes back. */
  onInput: (input: Buffer) => void;
  isOver: (runs: number) => boolean;
}

export interface SearchResult {
  runs: number;
  accepted: number;
  kept: number;
  finding?: { input: Buffer; error: unknown };
}

/** A slow run is repeated, since the first may have paid for compiling or for a collection. */
export async function runWithinBounds(subject: Subject, input: Buffer, repeats = 2) {
  const before = process.cpuUsage();
  const isAccepted = await subject.run(Buffer.from(input));
  const ms = Math.round(process.cpuUsage(before).user / 1000);
  if (ms <= MAX_CPU_MS) return isAccepted;
  assert(repeats > 0, `${input.length} bytes took ${ms} ms of CPU`);
  return runWithinBounds(subject, input, repeats - 1);
}

/** Accepted inputs lead deepest, new ones have been explored least, and short ones cost least. */
function parentFrom(corpus: Buffer[], accepted: Buffer[], dice: Dice) {
  const pool = accepted.length > 0 && dice.below(3) > 0 ? accepted : corpus;
  const recent = pool[pool.length - dice.size(pool.length)];
  const [shorter] = [dice.pick(pool), dice.pick(pool)].sort((a, b) => a.length - b.length);
  return dice.below(3) === 0 ? recent : shorter;
}

function nextInput(accepted: Buffer[], material: Material) {
  const { dice, corpus, comparisons, maxBytes } = material;
  let input = parentFrom(corpus, accepted, dice);
  if (dice.below(5) === 0) return comparisons.satisfyOne(input, dice).subarray(0, maxBytes);
  const mutate = jsonIn(input) && dice.below(8) > 0 ? mutateJson : mutateBytes;
  for (let steps = dice.size(3); steps > 0; steps--) {
    input = mutate(input, material).subarray(0, maxBytes);
  }
  return input;
}

export async function search(subject: Subject, options: SearchOptions): Promise<SearchResult> {
  const { coverage, comparisons, dice, onInput, isOver } = options;
  const { seeds, maxBytes = DEFAULT_MAX_BYTES } = subject;
  const corpus: Buffer[] = [];
  const accepted: Buffer[] = [];
  const result: SearchResult = { runs: 0, accepted: 0, kept: 0 };
  let words: string[] | undefined;

  for (; !isOver(result.runs); result.runs++) {
    const isSeed = result.runs < seeds.length;
    const input = isSeed
      ? Buffer.from(seeds[result.runs])
      : nextInput(accepted, {
          dice,
          corpus,
          comparisons,
          maxBytes,
          words: (words ??= options.words()),
        });
    onInput(input);
    try {
      const isAccepted = await runWithinBounds(subject, input);
      if (isAccepted) result.accepted++;
      if (!coverage.collect() && !isSeed) continue;
      result.kept = corpus.push(input);
      if (isAccepted) accepted.push(input);
    } catch (error) {
      return { ...result, finding: { input, error } };
    }
  }
  return result;
}
