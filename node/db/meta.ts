// The table of single values: the write lock, the epoch, the heads of the logs, and checkpoints.
import type { Knex } from 'knex';

export const META = 'dmp_meta';

export interface MetaRow {
  key: string;
  value: string;
}

export async function readMeta(database: Knex, key: string): Promise<string | undefined> {
  return (await database<MetaRow>(META).where({ key }).first())?.value;
}

export async function writeMeta(database: Knex, key: string, value: string): Promise<void> {
  await database<MetaRow>(META).insert({ key, value }).onConflict('key').merge();
}
