import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';
import { BaseSequencer, type TestSpecification } from 'vitest/node';

const SECOND = 1000;
const MINUTE = 60 * SECOND;

/** These start first, so that no worker is left with a long file when the others have finished. */
const SLOW_FILES = [
  'interop/up-mail',
  'interop/damaged-stores',
  'interop/lagging-members',
  'interop/mixed-cluster',
  'interop/clock-steps',
  'controllers/refusals',
  'controllers/volumes',
  'controllers/validation',
  'integration/faults',
  'integration/rendezvous',
  'controllers/pods',
  'integration/dht',
  'integration/up',
  'integration/replicas',
  'integration/store-faults',
  'integration/trust',
  'integration/crowds',
  'integration/up-signing',
  'integration/read-only-root',
  'integration/limits',
  'unit/node/dht-network',
  'integration/tier-faults',
  'integration/up-discovery',
];

class SlowFilesFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]) {
    const slow = SLOW_FILES.flatMap((name) =>
      files.filter(({ moduleId }) => moduleId.endsWith(`/test/${name}.test.ts`)),
    );
    return [...slow, ...(await super.sort(files.filter((file) => !slow.includes(file))))];
  }
}

function project(name: string, timeout: number, options = {}) {
  const include = [`test/${name}/**/*.test.ts`];
  return { test: { name, include, testTimeout: timeout, hookTimeout: timeout, ...options } };
}

// Polling ends as soon as its condition holds, so a long limit costs only a failing test.
const patient = { expect: { poll: { timeout: 30 * SECOND, interval: 50 } } };

// A worker loads the product once for many files. So no test may leave a global changed.
const sharedModules = { isolate: false, restoreMocks: true, unstubEnvs: true, unstubGlobals: true };

/** These replace a module, so they cannot share loaded modules with other files. */
const MOCKING_FILES = ['test/unit/rendezvous/swarm.test.ts', 'test/unit/simulation.test.ts'];

export default defineConfig({
  test: {
    // Many tests wait on other processes. Even so, four workers keep two cores busy.
    maxWorkers: Math.max(4, availableParallelism() - 1),
    sequence: { sequencer: SlowFilesFirst },
    projects: [
      project('unit', 30 * SECOND, { ...sharedModules, exclude: MOCKING_FILES }),
      project('unit-isolated', 30 * SECOND, { include: MOCKING_FILES }),
      project('integration', 2 * MINUTE, {
        ...patient,
        ...sharedModules,
        globalSetup: 'test/support/postgres.ts',
      }),
      project('controllers', 2 * MINUTE, {
        ...patient,
        globalSetup: 'test/controllers/control-plane.ts',
      }),
      project('interop', 4 * MINUTE, patient),
      project('e2e', 15 * MINUTE, { fileParallelism: false, globalSetup: 'test/e2e/setup.ts' }),
    ],
  },
});
