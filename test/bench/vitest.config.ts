import { defineConfig } from 'vitest/config';

// A benchmark prints its figures with `report`, and then asserts its targets.
export default defineConfig({
  test: {
    include: ['test/bench/**/*.bench.ts'],
    fileParallelism: false,
    disableConsoleIntercept: true,
    testTimeout: 30 * 60 * 1000,
  },
});
