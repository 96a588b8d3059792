// Faults that are put back into the product's code as it is loaded. The simulator must catch each.
export const MUTANTS = {
  'no anti-entropy': {
    file: 'node/replication/anti-entropy.ts',
    edits: [['await this.#descend(round, 0, [ROOT]);', '']],
  },
  'a sleep by the wall clock': {
    file: 'node/replication/follower.ts',
    edits: [
      ['const startedAt = clock.monotonicNow();', 'const startedAt = clock.now();'],
      ['gapMs - (clock.monotonicNow() - startedAt)', 'gapMs - (clock.now() - startedAt)'],
    ],
  },
  'a deferred row counted as held': {
    file: 'node/replication/follower.ts',
    edits: [
      ['cursor, deferred !== undefined);', 'cursor, false);'],
      ['this.#leftOut.now ||= isIncomplete;', ''],
    ],
  },
  'a shared identity': {
    file: 'node/db/epochs.ts',
    edits: [["await writeMeta(transaction, 'epoch', newEpoch());", "if (reason !== 'copied') $&"]],
  },
};

/** A Vite plugin. An edit that no longer fits the code is an error, and not a mutant that survives. */
export function mutate(name: string) {
  const { file, edits } = MUTANTS[name];
  return {
    name: 'mutate',
    enforce: 'pre' as const,
    transform(source: string, id: string) {
      if (!id.endsWith(`/${file}`)) return undefined;
      return edits.reduce((code: string, [old, replacement]) => {
        if (!code.includes(old)) throw new Error(`${file} no longer has: ${old}`);
        return code.replace(old, replacement);
      }, source);
    },
  };
}
