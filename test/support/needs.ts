import { spawnSync } from 'node:child_process';
import { describe, it } from 'vitest';

/** Runs a suite unless something is missing. Then it is skipped with the reason, or fails in CI. */
export function describeUnless(missing: string | undefined, title: string, body: () => void) {
  if (missing === undefined) {
    describe(title, body);
    return;
  }
  it(title, (context) => {
    if (process.env.CI) throw new Error(`cannot run in CI: ${missing}`);
    console.warn(`Skipped "${title}": ${missing}`);
    context.skip(missing);
  });
}

export function missingProgram(...programs: string[]) {
  const absent = programs.find(
    (program) => spawnSync('sh', ['-c', 'command -v "$0"', program]).status !== 0,
  );
  return absent && `${absent} is not installed`;
}
