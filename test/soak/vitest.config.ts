import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/soak/**/*.soak.ts'],
    expect: { poll: { timeout: 60_000, interval: 100 } },
    fileParallelism: false,
    disableConsoleIntercept: true,
    testTimeout: 5 * 60 * 1000,
  },
});
