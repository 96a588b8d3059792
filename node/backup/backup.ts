// Logical backups: a snapshot of the store as lines of JSON, which `restore.ts` merges back in.
import type { Knex } from 'knex';
import { formatTime, unixSeconds } from '../../protocol/time.ts';
import type { Runtime } from '../../runtime/tasks.ts';
import { CREDENTIALS_TABLE } from '../auth/table.ts';
import { MANIFEST_KEY } from '../cluster/manifest-store.ts';
import { Database } from '../db/database.ts';
import { isIntact, type LogTable, selectAfter, type StoredRow } from '../db/log-table.ts';
import { readMeta } from '../db/meta.ts';
import { readSeen } from '../gossip/seen-table.ts';
import { RECORDS_TABLE } from '../records/table.ts';
import type { DatabaseConfig } from '../settings/storage.ts';
import { encodeBackup, type Entry } from './format.ts';

const PAGE_ROWS = 1000;

export interface BackupCounts {
  records: number;
  credentials: number;
  heartbeats: number;
  /** Rows that do not match their hashes, and are left out. */
  damaged: number;
}

/** Streams a consistent snapshot of the store to `write`, and blocks no writer meanwhile. */
export async function backUp(
  config: DatabaseConfig,
  write: (text: AsyncIterable<string>) => Promise<void>,
  { clock, log }: Runtime,
): Promise<BackupCounts> {
  const counts = { records: 0, credentials: 0, heartbeats: 0, damaged: 0 };
  const createdAt = formatTime(unixSeconds(clock.now()));
  const database = await Database.open(config, log, { existing: true });
  return database.closeAfter(async () => {
    await database.snapshot((tables) => write(encodeBackup(entriesOf(tables, counts), createdAt)));
    return counts;
  });
}

async function* entriesOf(tables: Knex, counts: BackupCounts): AsyncGenerator<Entry[]> {
  const manifest = await readMeta(tables, MANIFEST_KEY);
  if (manifest) yield [{ manifest }];
  for await (const page of pagesOf(tables, CREDENTIALS_TABLE, counts)) {
    counts.credentials += page.length;
    yield page.map((credential) => ({ credential }));
  }
  for await (const page of pagesOf(tables, RECORDS_TABLE, counts)) {
    counts.records += page.length;
    yield page.map((record) => ({ record }));
  }
  const nodes = await readSeen(tables);
  counts.heartbeats = nodes.length;
  yield nodes.map((seen) => ({ seen }));
}

async function* pagesOf<Item, Columns>(
  tables: Knex,
  table: LogTable<Item, Columns>,
  counts: BackupCounts,
): AsyncGenerator<Item[]> {
  for (let after: number | undefined = 0; after !== undefined;) {
    const page: StoredRow<Item | undefined>[] = await selectAfter(tables, table, after, PAGE_ROWS);
    const intact = page.filter(isIntact);
    counts.damaged += page.length - intact.length;
    yield intact.map(({ item }) => item);
    after = page[PAGE_ROWS - 1]?.position;
  }
}
