import { expect, it } from 'vitest';
import { simulate } from './simulate.ts';

const MAX_SEEDS = 100;
const { MUTANT } = process.env;

it(`the simulator catches ${MUTANT}`, async () => {
  let violation: string | undefined;
  for (let seed = 1; seed <= MAX_SEEDS && !violation; seed++) {
    ({ violation } = await simulate(seed));
    if (violation) console.log(`Seed ${seed} catches ${MUTANT}: ${violation.slice(0, 200)}`);
  }
  expect(violation).toBeDefined();
});
