// Runs this worker's share of SEEDS seeds, or the one SEED with its trace.
import { expect, it } from 'vitest';
import { replayHint, simulate } from './simulate.ts';

const { SEED, SEEDS = '2000', FIRST_SEED = '1', SHARD, SHARDS } = process.env;
const all = Array.from({ length: Number(SEEDS) }, (_, index) => Number(FIRST_SEED) + index);
const seeds = SEED ? [Number(SEED)] : all.filter((seed) => seed % Number(SHARDS) === Number(SHARD));

it.each(seeds)('seed %i', async (seed) => {
  const outcome = await simulate(seed);
  if (SEED) console.log(outcome.trace.join('\n'));
  expect(outcome.violation, replayHint(seed)).toBeUndefined();
});
