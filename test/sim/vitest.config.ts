import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';
import { MUTANTS, mutate } from './mutants.ts';

const isReplay = Boolean(process.env.SEED);
const shards = isReplay ? 1 : availableParallelism();
const testTimeout = 10 * 60 * 1000;

const seeds = Array.from({ length: shards }, (_, shard) => ({
  test: {
    name: `seeds ${shard}`,
    include: ['test/sim/seeds.sim.ts'],
    env: { SHARD: String(shard), SHARDS: String(shards) },
    testTimeout,
    // A run makes much short-lived garbage, and an error with a stack for each wait that it cancels.
    execArgv: ['--max-semi-space-size=32', '--stack-trace-limit=3'],
  },
}));

const mutants = Object.keys(MUTANTS).map((name) => ({
  plugins: [mutate(name)],
  test: { name, include: ['test/sim/mutant.sim.ts'], env: { MUTANT: name }, testTimeout },
}));

export default defineConfig({
  test: {
    projects: isReplay ? seeds : [...mutants, ...seeds],
    maxWorkers: shards,
    reporters: ['dot'],
    disableConsoleIntercept: true,
  },
});
