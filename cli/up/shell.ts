// For commands that are printed to be pasted, perhaps in a terminal that is in another folder.
import { basename } from 'node:path';

export function quoted(word: string): string {
  return /^[\w@%+:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", String.raw`'\''`)}'`;
}

/** In a checkout, `dmp` is not on the PATH. */
export function ownCommand(): string {
  const [, script = 'dmp'] = process.argv;
  return basename(script) === 'dmp' ? 'dmp' : `node ${quoted(script)}`;
}
