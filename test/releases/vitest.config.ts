import { defineConfig } from 'vitest/config';

const MINUTE = 60_000;

function writer(name: string, globalSetup: string) {
  const include = [`test/releases/${name}.write.ts`];
  const limits = { testTimeout: 10 * MINUTE, hookTimeout: 10 * MINUTE };
  return { test: { name, include, globalSetup, ...limits, expect: { poll: { timeout: MINUTE } } } };
}

export default defineConfig({
  test: {
    projects: [
      writer('files', 'test/support/postgres.ts'),
      writer('resources', 'test/e2e/setup.ts'),
    ],
  },
});
