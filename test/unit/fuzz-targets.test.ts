import { expect, onTestFinished, test } from 'vitest';
import { TARGETS } from '../fuzz/targets.ts';

test.each(Object.keys(TARGETS))('the fuzz target %s accepts each of its seeds', async (name) => {
  const subject = await TARGETS[name]();
  onTestFinished(() => subject.close?.());
  expect(subject.seeds).not.toHaveLength(0);
  for (const [index, seed] of subject.seeds.entries()) {
    expect(await subject.run(Buffer.from(seed)), `seed ${index}`).toBe(true);
  }
});
