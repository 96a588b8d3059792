import { type Manifest, type ManifestPin, parseManifest } from '../../protocol/manifest.ts';
import { accept, type Parsed, refuse } from '../../protocol/parsed.ts';
import type { Runtime } from '../../runtime/tasks.ts';
import { CredentialStore } from '../auth/credential-store.ts';
import { MANIFEST_KEY, storeIfHighest } from '../cluster/manifest-store.ts';
import type { StoreDeps } from '../db/change-log.ts';
import { Database } from '../db/database.ts';
import { SeenStore } from '../gossip/seen-store.ts';
import { SeenTable } from '../gossip/seen-table.ts';
import { CAPACITY_PROBLEMS } from '../records/capacity.ts';
import type { Row } from '../records/row.ts';
import { RecordStore } from '../records/store.ts';
import { Transaction } from '../records/transaction.ts';
import type { StoreConfig } from '../settings/core.ts';
import type { DatabaseConfig } from '../settings/storage.ts';
import type { Backup } from './format.ts';
import { type Imported, RECORDS_PER_COMMIT } from './stock-import.ts';

export interface RestoreOptions extends StoreConfig {
  /** Takes the data of a backup from another cluster, and leaves its manifest out. */
  otherCluster: boolean;
}

export interface RestoreReport {
  createdAt: string;
  records: Imported;
  credentials: Imported;
  heartbeats: Imported;
}

/**
 * Merges a backup into a store as a sibling's rows would be, so the higher version of each wins.
 * That is what makes it safe beside a running node, and safe to repeat.
 */
export async function restoreBackup(
  backup: Backup,
  options: RestoreOptions,
  { clock, log }: Runtime,
): Promise<RestoreReport> {
  const manifest = options.otherCluster ? undefined : manifestIn(backup.manifest);
  refuseForeign(manifest, options.pin);

  const database = await Database.open(options.database, log);
  return database.closeAfter(async () => {
    const deps = { database, clock };
    const held = manifestIn(await database.getMeta(MANIFEST_KEY), options.pin);
    refuseForeign(manifest, held ?? {});
    const records = await RecordStore.open({ clock, database, limits: options.limits });
    records.purge((await CredentialStore.open(deps)).watermarks);
    const rows = backup.records.filter(({ keepUntil }) => keepUntil > clock.now());
    const context = { now: clock.now(), origin: database.epoch, limits: options.limits };
    addedBy(mergeRows(new Transaction(records.index, context), rows));

    // First, so that no node can see a row from the backup and not know of the restore.
    await database.epochs.renew('restored');
    if (manifest) await storeIfHighest(database, manifest);
    return {
      createdAt: backup.createdAt,
      credentials: await restoreCredentials(deps, backup),
      records: { found: backup.records.length, added: await restoreRows(records, rows) },
      heartbeats: await restoreSeen(deps, backup),
    };
  });
}

/** Declares a quarantined store the best that is left. Says whether it was quarantined. */
export async function releaseStore(config: DatabaseConfig, { log }: Runtime): Promise<boolean> {
  const database = await Database.open(config, log, { existing: true });
  return database.closeAfter(async () => {
    const { isSuspect, current } = database.epochs;
    await database.epochs.clearSuspicion(current);
    return isSuspect;
  });
}

function manifestIn(wire: string | undefined, pin: ManifestPin = {}): Manifest | undefined {
  const parsed = parseManifest(wire ?? '', pin);
  return parsed.ok ? parsed.value : undefined;
}

function refuseForeign(manifest: Manifest | undefined, ours: ManifestPin): void {
  if (!manifest || parseManifest(manifest.wire, ours).ok) return;
  throw new Error(
    `the backup is of another cluster: ${manifest.clusterName}, with the key ` +
      `${manifest.publicKey}. To take its records and credentials, add --other-cluster`,
  );
}

function mergeRows(transaction: Transaction, rows: Row[]): Parsed<number, string> {
  for (const row of rows) {
    const problem = transaction.merge(row);
    if (problem) return refuse(`${row.name}: ${CAPACITY_PROBLEMS[problem]}`);
  }
  return accept(transaction.changed.length);
}

function addedBy(merged: Parsed<number, string>): number {
  if (merged.ok) return merged.value;
  const remedy =
    'raise DMP_MAX_STORE_BYTES, DMP_MAX_WRITER_BYTES or DMP_MAX_VALUES_PER_NAME, and run this again';
  throw new Error(`the backup does not fit, at ${merged.reason}; ${remedy}`);
}

async function inBatches<T>(items: T[], store: (batch: T[]) => Promise<number>): Promise<number> {
  let added = 0;
  for (let start = 0; start < items.length; start += RECORDS_PER_COMMIT) {
    added += await store(items.slice(start, start + RECORDS_PER_COMMIT));
  }
  return added;
}

function restoreRows(records: RecordStore, rows: Row[]): Promise<number> {
  return inBatches(rows, async (batch) =>
    addedBy(await records.edit((transaction) => mergeRows(transaction, batch))),
  );
}

async function restoreCredentials(deps: StoreDeps, { credentials }: Backup): Promise<Imported> {
  const store = await CredentialStore.open(deps);
  const added = await inBatches(credentials, (batch) => store.merge(batch));
  return { found: credentials.length, added };
}

async function restoreSeen({ database, clock }: StoreDeps, { seen }: Backup): Promise<Imported> {
  const persistence = new SeenTable(database);
  // No limit here: the running node applies its own, since only it knows which peers to keep.
  const store = await SeenStore.open({ persistence, clock, isConfigured: () => false }, Infinity);
  persistence.mirrorIn(store);
  const added = await inBatches(seen, async (batch) => {
    const before = store.size;
    for (const node of batch) store.absorb(node, true);
    const grown = store.size - before;
    await store.commit();
    return grown;
  });
  return { found: seen.length, added };
}
