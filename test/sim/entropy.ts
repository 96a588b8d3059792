// Everything by which two runs could differ, apart from time and the network, comes from the seed.
import crypto from 'node:crypto';
import { readFileSync } from 'node:fs';
import files from 'node:fs/promises';
import { syncBuiltinESMExports } from 'node:module';
import { seededRandom } from '../support/random.ts';

/** Gives the function that undoes it. */
export function seedEntropy(seed: number) {
  const random = seededRandom(`product ${seed}`);
  let count = 0;
  const bytes = (length: number) =>
    crypto.createHash('shake256', { outputLength: length }).update(`${seed} ${count++}`).digest();

  const replacements: [object, object][] = [
    [Math, { random }],
    [crypto, { randomBytes: bytes, randomInt: (below: number) => Math.floor(random() * below) }],
    // The thread pool would finish reads in any order.
    [files, { readFile: async (path: string, options) => readFileSync(path, options) }],
  ];
  const originals = replacements.map(([target, members]) => [
    target,
    Object.fromEntries(Object.keys(members).map((name) => [name, target[name]])),
  ]);
  const install = (all) => {
    for (const [target, members] of all) Object.assign(target, members);
    syncBuiltinESMExports();
  };
  install(replacements);
  return () => install(originals);
}
