import { randomBytes } from 'node:crypto';
import { mkdtempSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { inject, onTestFinished } from 'vitest';
import { describeUnless } from './needs.ts';

/** A folder that goes when the test ends. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'dmp-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** Replaces a file in one step, so that a node never reads half of it. */
export function replaceFile(path: string, content: string | Buffer) {
  writeFileSync(`${path}.new`, content);
  renameSync(`${path}.new`, path);
  return path;
}

export function scratchFile(content: string | Buffer) {
  return replaceFile(join(scratchFolder(), 'file'), content);
}

/** The variables that name an empty store. */
export type NewStore = () => Record<string, string>;

export const newSqlite: NewStore = () => ({ DMP_DB_PATH: join(scratchFolder(), 'dmp.db') });

export const newPostgres: NewStore = () => ({
  DMP_DATABASE_URL: inject('postgresUrl'),
  DMP_DATABASE_SCHEMA: `test_${randomBytes(6).toString('hex')}`,
});

export const missingPostgres = () =>
  inject('postgresUrl') ? undefined : 'PostgreSQL is not installed';

export function describeEachStore(title: string, body: (newStore: NewStore) => void) {
  describeUnless(undefined, `${title} on SQLite`, () => body(newSqlite));
  describeUnless(missingPostgres(), `${title} on PostgreSQL`, () => body(newPostgres));
}
