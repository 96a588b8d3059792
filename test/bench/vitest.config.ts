import { defineConfig } from 'vitest/config';

// A benchmark gives each figure that has a target to `record`, and prints the rest with `report`.
export default defineConfig({
  test: {
    include: ['test/bench/**/*.bench.ts'],
    globalSetup: 'test/bench/summary.ts',
    expect: { poll: { timeout: 60_000, interval: 50 } },
    fileParallelism: false,
    disableConsoleIntercept: true,
    testTimeout: 30 * 60 * 1000,
  },
});
