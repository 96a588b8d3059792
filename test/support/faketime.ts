// Steps the wall clock of real processes, with libfaketime. The machine's clock is never set.
import { existsSync, rmSync } from 'node:fs';
import { type Env, spawnNodeWith } from './node.ts';
import { replaceFile, scratchFile } from './scratch.ts';
import { unpacked } from './unpacked.ts';

const LIBRARY = unpacked('libfaketime', 'libfaketimeMT.so.1').program;

export function missingFaketime() {
  if (existsSync(LIBRARY)) return undefined;
  return 'libfaketime is not unpacked; test/support/prepare-faketime unpacks it';
}

/** The wall clock of the nodes that it starts. Their monotonic clock is the machine's. */
export class WallClock {
  /** How many seconds it is ahead of the machine's clock. */
  lead = 0;
  readonly #file = scratchFile('+0\n');

  /** Takes effect at once. */
  setLead(seconds: number) {
    this.lead = seconds;
    replaceFile(this.#file, `${seconds < 0 ? '' : '+'}${seconds}\n`);
  }

  /** `enter` goes before the command, and `flags` are for Node. */
  async spawnNode(env: Env | Promise<Env>, { enter = [], flags = [] } = {}) {
    const faketime = [
      `LD_PRELOAD=${LIBRARY}`,
      `FAKETIME_TIMESTAMP_FILE=${this.#file}`,
      'FAKETIME_NO_CACHE=1',
      'FAKETIME_DONT_FAKE_MONOTONIC=1',
      'NO_FAKE_STAT=1',
    ];
    const runner = [...enter, '/usr/bin/env', ...faketime, process.execPath, ...flags];
    const node = await spawnNodeWith(runner, env);
    // A killed process would leave these behind, and a later one with its id could not start.
    for (const name of ['faketime_shm', 'sem.faketime_sem']) {
      rmSync(`/dev/shm/${name}_${node.pid}`, { force: true });
    }
    return node;
  }
}
