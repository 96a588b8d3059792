import { defineConfig } from 'vitest/config';

const MINUTE = 60_000;

export default defineConfig({
  test: {
    include: ['test/install/**/*.test.ts'],
    expect: { poll: { timeout: 2 * MINUTE, interval: 100 } },
    testTimeout: 30 * MINUTE,
    hookTimeout: 30 * MINUTE,
  },
});
